"""Lets a test see whether the fast way through text was taken."""

from d2clib.readers import text


def record_fast_attempts(monkeypatch):
    """Return a list that gains the result of each attempt: a chunk, or None for a block that is not clean."""
    results = []
    clean_rows = text.clean_rows

    def recorded(*given):
        chunk = clean_rows(*given)
        results.append(chunk)
        return chunk

    monkeypatch.setattr(text, "clean_rows", recorded)
    return results
