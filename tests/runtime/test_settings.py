import pytest
import yaml

from windsearch.core.errors import WindsearchError
from windsearch.runtime.settings import RuntimeSettings


@pytest.mark.parametrize("ray", ["local", "off", "auto", "head.example:6379", "'[::1]:6379'"])
def test_every_way_to_name_ray_survives_yaml(ray):
    assert RuntimeSettings.parse(yaml.safe_load(f"ray: {ray}")).ray == ray.strip("'")


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"ray": "lokal"}, "local, off, auto or an address"),
        ({"ray": "head:99999"}, "HOST:PORT"),
        ({"ray": "ray://head:10001"}, "Ray Client is not supported"),
        ({"workers": 0}, "workers"),
        ({"gpus": 1.5}, "whole number"),
    ],
)
def test_bad_settings_are_refused_with_the_remedy(given, complaint):
    with pytest.raises(WindsearchError, match=complaint):
        RuntimeSettings.parse(given)
