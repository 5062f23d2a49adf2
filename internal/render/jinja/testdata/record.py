"""Fills in each "want" of cases.json with what Jinja itself prints: python3 record.py"""

import json
import pathlib

import jinja2

path = pathlib.Path(__file__).with_name("cases.json")
suite = json.loads(path.read_text())
env = jinja2.Environment(loader=jinja2.DictLoader(suite["files"]), extensions=["jinja2.ext.i18n"])
env.install_null_translations(newstyle=True)
for case in suite["cases"]:
    template = env.from_string("{% block out %}" + case["source"] + "{% endblock %}")
    case["want"] = template.render(suite["vars"])
path.write_text(json.dumps(suite, indent=1, ensure_ascii=False) + "\n")
