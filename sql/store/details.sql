SELECT details FROM tafelwerk.stages WHERE stage = {{ stage }};
