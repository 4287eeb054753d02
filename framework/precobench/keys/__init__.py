"""What a result depends on, so that it is reused only while none of that changes."""
