class Refused(Exception):
    """The action is against a rule of the record, or names something that is not there. The text is for the user."""


def checked_text(text: str, what: str, longest: int, *, required: bool = True) -> str:
    """A name or a note, trimmed, that both databases can store."""
    text = text.strip()
    if required and not text:
        raise Refused(f"Give {what}.")
    if len(text) > longest or "\0" in text or text.encode(errors="replace").decode() != text:
        raise Refused(f"Give {what} of at most {longest:,} ordinary characters.")
    return text
