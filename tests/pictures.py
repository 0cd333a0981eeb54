"""Looking into the pictures that a run draws."""

from matplotlib.backends.backend_agg import FigureCanvasAgg


def saved_figures(monkeypatch):
    """A list that fills with the figures that are saved."""
    figures, save = [], FigureCanvasAgg.print_png

    def save_and_record(canvas, *arguments, **options):
        figures.append(canvas.figure)
        save(canvas, *arguments, **options)

    monkeypatch.setattr(FigureCanvasAgg, "print_png", save_and_record)
    return figures
