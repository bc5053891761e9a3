"""XML, read without ever expanding an entity or fetching anything."""

import re
from functools import lru_cache
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from pmuplace.errors import InputError
from pmuplace.ingest.files import decode

_DECLARED = re.compile(rb"""<\?xml[^>]*encoding=["'](?!utf)""", re.IGNORECASE)


def parse_xml(data: bytes, file: str) -> Element:
    # Editors change the encoding but leave the declaration, so a claim of UTF is not relied on.
    content = data if _DECLARED.match(data) else decode(data).lstrip()
    if not content:
        raise InputError(f"{file} is empty. Save or export it again.")
    # Only a DOCTYPE can declare an entity. Without one, the standard parser is safe, and faster.
    is_plain = isinstance(content, str) and "<!DOCTYPE" not in content and "\0" not in content
    try:
        root: Element = ElementTree.fromstring(content) if is_plain else fromstring(content)
    except DefusedXmlException:
        raise InputError(
            f"{file} declares XML entities, which are never expanded. Export it without a DOCTYPE."
        ) from None
    except ParseError as error:
        cause = str(error).partition(": line")[0]
        raise InputError(
            f"{file}, line {error.position[0]}: the XML is cut short or damaged ({cause}). "
            "Export it again."
        ) from None
    except (LookupError, ValueError):
        raise InputError(f"{file} declares an encoding that is not known. Use UTF-8.") from None
    return root


@lru_cache(maxsize=1024)
def local_name(tag: str) -> str:
    return tag.rpartition("}")[2]
