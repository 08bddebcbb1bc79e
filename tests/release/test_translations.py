"""The German catalogue has every phrase of the product, and nothing else."""

import ast
import json
import re

import pytest

from support import phrases
from tafelwerk.recipe.message import Message, placeholders
from tafelwerk.report.translations import catalogue_file, translations
from tafelwerk.report.words import Words, german

FORMS = translations("de").forms
CARE_LEVELS = {f"care level {level}" for level in (1, 2, 3)}
"""These are put together as the code runs."""


def test_every_phrase_has_its_german():
    wanted = phrases.to_translate()
    assert {"{cell} occurs twice", "Summary", "Every rate lies between 0 and 1."} <= wanted
    missing = sorted(english for english in wanted if not all(FORMS.get(english, [""])))
    entries = "\n\n".join(f'msgid {json.dumps(english, ensure_ascii=False)}\nmsgstr ""' for english in missing)
    assert not missing, f"Add these to {catalogue_file('de')}, and fill them in:\n\n{entries}"


def test_every_message_has_a_literal_template_that_the_catalogue_can_hold():
    computed = {
        ast.unparse(call.args[0]) for call in phrases.calls_of("Message") if not isinstance(call.args[0], ast.Constant)
    }
    assert computed == {"self.template"}  # a message that copies itself


def test_the_catalogue_has_no_dead_entry_and_none_twice():
    assert set(FORMS) - phrases.within_reach() - CARE_LEVELS == set()
    assert len(re.findall(r'^msgid "[^"]', catalogue_file("de").read_text("utf-8"), re.MULTILINE)) == len(FORMS)


def test_the_german_has_the_same_values_in_the_same_formats():
    def values(template):
        """The word that joins a list is translated; a number's format is not."""
        return {name: "a list" if " " in form else form for name, form in placeholders(template).items()}

    assert [
        (english, form) for english, forms in FORMS.items() for form in forms if values(form) != values(english)
    ] == []


@pytest.mark.parametrize(("count", "expected"), [(1, "1 Fall"), (0.9, "1 Fall"), (0, "0 Fälle"), (1234, "1.234 Fälle")])
def test_the_plural_form_goes_with_the_count_that_is_shown(count, expected):
    assert Words("de").say(Message("{count:,.0f} events", count=count)) == expected


def test_numbers_take_german_marks_and_the_users_text_stays_as_it_is():
    cell = Message("{curve}, age {age}", curve=Message("male"), age=40)
    message = Message(
        "{cell}: together with {tables: and } the rates add up to {total:.6g}",
        cell=cell,
        tables=["male", "no rate 1.5 {x}"],
        total=1.25,
    )
    assert (
        Words("de").say(message)
        == "Männer, Alter 40: zusammen mit male und no rate 1.5 {x} summieren sich die Wahrscheinlichkeiten auf 1,25"
    )
    assert Words("en").say(message) == str(message)


def test_a_phrase_without_a_translation_stays_english():
    assert Words("de").say(Message("{share:.1%} of something new", share=0.125)) == "12,5\u00a0% of something new"


def test_german_gives_the_phrases_as_a_dictionary():
    assert german()["Age"] == "Alter"
