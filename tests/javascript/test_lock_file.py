import json


def test_the_lock_file_pins_each_package_and_names_no_private_registry(pytestconfig):
    packages = json.loads((pytestconfig.rootpath / "package-lock.json").read_text())["packages"]
    del packages[""]  # the project itself
    assert packages
    for name, package in packages.items():
        assert package["integrity"] and package["dev"], name
        assert "resolved" not in package or package["resolved"].startswith("https://registry.npmjs.org/"), name
