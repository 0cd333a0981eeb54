"""Reducing the text of a Java exception to the sentence that a user needs."""

import re


def plain(message: str) -> str:
    """The first informative message in a chain of Java exceptions, without class names or stack trace."""
    without_stack = re.sub(r"^\t.*\n?", "", message, flags=re.MULTILINE)
    causes = re.split(r"^caused by ", without_stack, flags=re.MULTILINE)
    texts = (re.sub(r"(?:[a-z]\w*\.)+\w*(?:Exception|Error): ", "", cause).strip() for cause in causes)
    text = next((text for text in texts if text not in ("", "Operation failed.")), message)
    text = re.sub(r"^\[NodeId: (.*?)\]", r"Node \1:", text)
    return " ".join(text.split())
