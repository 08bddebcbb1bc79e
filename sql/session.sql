SET TimeZone = 'UTC';
SET enable_progress_bar = false;
SET enable_external_file_cache = false;
{# It would turn a long IN into a join, which shuffles the rows. #}
SET disabled_optimizers = 'in_clause';
