import signal

# A shell starts a background job with Ctrl-C ignored, and the programs that the tests interrupt would inherit
# that. They do not inherit a handler.
signal.signal(signal.SIGINT, signal.default_int_handler)
