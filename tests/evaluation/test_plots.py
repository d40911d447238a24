import pytest

from slas.evaluation import plots


@pytest.mark.parametrize("values", [(2.0, 3.0), (0.3, 40.0), (0.01, 5000.0)])
def test_a_logarithmic_axis_is_labelled_with_plain_numbers(tmp_path, values):
    with plots.panels(tmp_path / "plot.png") as (axes,):
        axes.semilogy(values)
    labels = [float(label.get_text()) for label in axes.get_yticklabels(which="both") if label.get_text()]
    assert sum(values[0] <= label <= values[1] for label in labels) >= 3
