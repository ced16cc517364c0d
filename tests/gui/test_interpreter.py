import subprocess
import sys

NO_CLASS_IS_MADE_LATE = """
import enum
from PySide6.QtGui import QColor, QGuiApplication, QImage, QPainter
from spl_gui.state.jobs import Jobs

app, jobs, made, create = QGuiApplication([]), Jobs(), [], enum.EnumType._create_
enum.EnumType._create_ = lambda kind, name, *rest, **named: made.append(name) or create(kind, name, *rest, **named)
image = QImage(4, 4, QImage.Format.Format_ARGB32)
with QPainter(image) as painter:
    painter.fillRect(image.rect(), QColor("red"))
    painter.drawText(0, 0, "x")
print(made)
"""


def test_painting_in_a_thread_finds_every_class_already_made():
    ended = subprocess.run([sys.executable, "-c", NO_CLASS_IS_MADE_LATE], capture_output=True, text=True)
    assert ended.stdout.strip() == "[]", ended.stderr
