"""Great Expectations suites: what each stage must satisfy."""
