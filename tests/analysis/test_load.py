"""Files that are assessed once."""

from srgm_stream.analysis.load import load_portfolio, warn_of_suspect_rows
from srgm_stream.analysis.views import full_view
from srgm_stream.config.schema import Config
from srgm_stream.domain.settings import Settings
from srgm_stream.formats import ReadOptions


def test_a_suspect_row_is_named_by_its_file_and_line(tmp_path, caplog):
    (tmp_path / "a.csv").write_text("time\n10\n20\n30\n40\n")
    (tmp_path / "b.csv").write_text("Week two\ntime\n50\n60\n70000\n")
    inputs = [(str(tmp_path), ReadOptions(sheet="unused"))]
    config = Config(defaults=Settings(target_mttf=50))
    assessment = full_view(load_portfolio(inputs, config).configured("default")).assessment
    caplog.clear()
    warn_of_suspect_rows([assessment], inputs, config)
    (message,) = caplog.messages
    assert "b.csv, line 5: this is the suspect input" in message
