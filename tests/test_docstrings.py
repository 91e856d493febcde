"""Every public function documents its parameters, and every example in the source runs."""

import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import jhmodel

ROOT = Path(jhmodel.__file__).parent
PUBLIC = {
    name: getattr(module, name)
    for module in (jhmodel, jhmodel.tunnel)
    for name in module.__all__
    if inspect.isfunction(getattr(module, name))
}
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in ROOT.rglob("*.py")
    if re.search(r"^ *>>> ", path.read_text(encoding="utf-8"), re.MULTILINE)
)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_function_lists_its_parameters_and_has_an_example(name):
    text = inspect.getdoc(PUBLIC[name])
    listed = re.findall(r"^    \**(\w+): ", text.partition("Args:\n")[2].partition("\n\n")[0], re.MULTILINE)
    assert sorted(listed) == sorted(inspect.signature(PUBLIC[name]).parameters)
    assert any(not each.options.get(doctest.SKIP) for each in doctest.DocTestParser().get_examples(text))


@pytest.mark.filterwarnings("ignore::jhmodel.InputWarning")
@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testmod(import_module(module), verbose=False)
    assert tried
    assert not failed
