"""Showing notices on the screen of SNAP Desktop, which does not display its log.

They go into one non-modal window, so Batch Processing continues, and appends the notices of each product.
"""

from collections.abc import Sequence
from functools import cache
from threading import Lock

from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.java import Java

_LOCK = Lock()
_MARGIN = 40  # pixels between this window's edge and that of the main window


def show_notices(product_name: str, notices: Sequence[str]) -> None:
    """Show a product's notices in the window. Outside SNAP Desktop this does nothing."""
    if not notices or not java.System.getProperty("netbeans.home"):
        return
    if java.named("java.awt.GraphicsEnvironment").isHeadless():
        return
    text = "".join([f"{product_name}\n", *(f"\u2022 {notice}\n" for notice in notices), "\n"])
    with _LOCK:
        window, area = _window()
        _invoke_later(area, "append" if window.isVisible() else "setText", text)
        _invoke_later(window, "setVisible", True)


@cache
def _window() -> tuple[Java, Java]:
    """The window and its text area, which shows text as it is and never as HTML."""
    area = java.named("javax.swing.JTextArea")(6, 56)
    area.setEditable(False)
    area.setLineWrap(True)
    area.setWrapStyleWord(True)
    area.setMargin(java.named("java.awt.Insets")(8, 8, 8, 8))
    main = next((frame for frame in java.named("java.awt.Frame").getFrames() if frame.isVisible()), None)
    window = java.named("javax.swing.JDialog")(main, "Notices of snap-ops", False)
    window.setContentPane(java.named("javax.swing.JScrollPane")(area))
    window.setAutoRequestFocus(False)
    window.pack()
    if main:  # use its lower right corner, where the dialog that started the run does not hide the notices
        right = main.getX() + main.getWidth()
        bottom = main.getY() + main.getHeight()
        window.setLocation(right - window.getWidth() - _MARGIN, bottom - window.getHeight() - _MARGIN)
    return window, area


def _invoke_later(target: Java, method: str, argument: object) -> None:
    """Call a method on Swing's event thread. The call is pure Java, so the screen never waits for Python."""
    statement = java.named("java.beans.Statement")(target, method, java.array("java.lang.Object", [argument]))
    runnable = java.named("java.lang.Runnable")
    call = java.named("java.beans.EventHandler").create(runnable.jclass, statement, "execute")
    java.named("java.awt.EventQueue").invokeLater(java.cast(call, runnable))
