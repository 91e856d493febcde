"""Values taken from the attributes of a file's features."""

import pytest

from jhmodel.case.attributes import Attribute, TextAttribute, feature_numbers, feature_words
from jhmodel.errors import InputError, InputWarning
from jhmodel.readers.features import read_line_features


@pytest.fixture
def lines(tmp_path):
    path = tmp_path / "links.csv"
    path.write_text("x1_m,y1_m,x2_m,y2_m,Lane Width,kind\n0,0,9,0,3,Bridge\n0,5,9,5,,\n0,9,9,9,4,walls\n")
    found = read_line_features(path, None)
    return found.columns, found.rows, "road.key"


def test_numbers_are_scaled_and_blanks_take_the_default_with_a_warning(lines):
    with pytest.warns(InputWarning, match='1 of 3 features have no "lane width", and take the default, 7'):
        values = feature_numbers(Attribute(attribute="lane width", default=7, scale=2), *lines)
    assert values.tolist() == [6, 7, 8]
    with pytest.warns(InputWarning, match='all its features take the default, 7. Is it "lane_width"'):
        assert feature_numbers(Attribute(attribute="lane_widht", default=7), *lines).tolist() == [7] * 3


def test_words(lines):
    with pytest.warns(InputWarning, match="1 of 3"):
        words = feature_words(TextAttribute(attribute="kind", default="walls"), *lines, ("bridge", "walls"))
    assert words == ["bridge", "walls", "walls"]
    with pytest.raises(InputError, match=r'line 2, column kind: is "Bridge"'), pytest.warns(InputWarning):
        feature_words(TextAttribute(attribute="kind", default="walls"), *lines, ("walls",))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"attribute": "lane_width"}, "line 3, column Lane Width: is empty"),
        ({"attribute": "lane_width", "scale": 3}, "line 4, column Lane Width: is 12, but road.key must be"),
        ({"attribute": "lane_width", "default": 11}, "road.key.default: is 11"),
        ({"attribute": "flow"}, 'no values of the attribute "flow". It has: x1_m'),
    ],
)
def test_refusals_name_the_place(lines, keys, message):
    with pytest.raises(InputError, match=message):
        feature_numbers(Attribute(**keys), *lines, minimum=0, maximum=10)
