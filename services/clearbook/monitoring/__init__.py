"""What a running service tells its operators: health, metrics and logs."""
