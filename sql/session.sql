SET TimeZone = 'UTC';
SET enable_progress_bar = false;
SET enable_external_file_cache = false;
