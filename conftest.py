"""Lets the examples in docstrings use ``vk`` without importing it."""

import pytest

import volkit


@pytest.fixture(autouse=True, scope="session")
def _volkit_in_doctests(doctest_namespace: dict[str, object]) -> None:
    doctest_namespace["vk"] = volkit
