"""GNU Radio blocks: buffers, tags and messages only."""

try:
    from gnuradio import gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        "the blocks need GNU Radio 3.10: install it (Debian: apt install gnuradio) and use its Python, or a "
        f"venv made from that Python with --system-site-packages ({error})"
    ) from None
