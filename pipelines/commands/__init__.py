"""The commands. The module that declares one imports nothing heavy, so that --help is quick."""
