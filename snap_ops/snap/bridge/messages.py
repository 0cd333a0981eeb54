"""SNAP's error messages, without Java's wrapping."""

import re


def plain(message: str) -> str:
    """The first message in a chain of exceptions that says something, without class names or stack."""
    causes = re.split(
        r"^caused by ", re.sub(r"^\t.*\n?", "", message, flags=re.MULTILINE), flags=re.MULTILINE
    )
    texts = (re.sub(r"(?:[a-z]\w*\.)+\w*(?:Exception|Error): ", "", cause).strip() for cause in causes)
    text = next((text for text in texts if text not in ("", "Operation failed.")), message)
    return " ".join(re.sub(r"^\[NodeId: (.*?)\]", r"Node \1:", text).split())
