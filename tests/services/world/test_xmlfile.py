from xml.etree import ElementTree

import pytest

from slas.common.errors import InputError
from slas.services.world.xmlfile import read_xml

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "windows-1252"]


def save(folder, body, encoding="utf-8"):
    path = folder / "file.xml"
    path.write_bytes(f'<?xml version="1.0" encoding="{encoding}"?>\r\n{body}'.encode(encoding))
    return path


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_usual_encoding_reads_alike(tmp_path, encoding):
    document = read_xml(save(tmp_path, '<net name="München &amp; Co"><!-- <!DOCTYPE x> --></net>', encoding))
    assert (document.root, document.attributes) == ("net", {"name": "München & Co"})
    assert ElementTree.fromstring(document.content).get("name") == "München & Co"


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_entities_are_refused_in_every_encoding(tmp_path, encoding):
    with pytest.raises(InputError, match="DTDs and XML entities"):
        read_xml(save(tmp_path, '<!DOCTYPE net [<!ENTITY a "b">]><net>&a;</net>', encoding))


def test_a_root_in_a_namespace_is_named_with_it(tmp_path):
    assert read_xml(save(tmp_path, '<net xmlns="urn:other"/>')).root == "{urn:other}net"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"lanes = 3", "not an XML file"),
        (b"<a>\n<b></a>", "not well-formed XML: mismatched tag: line 2"),
        (b"<a>\n<b x=", "cut short at line 2"),
        (b'<a xsi:noNamespaceSchemaLocation="a.xsd"/>', "not well-formed XML: unbound prefix: line 1"),
        (b"<a>&b;</a>", "undefined entity"),
        (b"<a>" * 200, "nested"),
        (b'<?xml version="1.0" encoding="UTF-7"?><a/>', "'UTF-7' is not supported"),
        (b"<a/>" + b" " * 1000, "over the limit"),
    ],
)
def test_says_what_is_wrong(tmp_path, content, cause):
    (tmp_path / "file.xml").write_bytes(content)
    with pytest.raises(InputError, match=rf"file\.xml: .*{cause}"):
        read_xml(tmp_path / "file.xml", limit=1000)
