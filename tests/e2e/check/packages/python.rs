//! Python.

use super::assert_edits;

#[tokio::test]
async fn python() {
    let core = r#"import enum
from dataclasses import dataclass

def slug(text, *, sep="-"):
    """Makes a slug."""
    return text

def _hidden(): pass
def starred(): pass

class Mode(enum.Enum):
    FAST = 1
    SLOW = 2

@dataclass
class Page:
    title: str

class Base:
    def save(self, force=False): pass

class Store(Base):
    def __init__(self, url):
        self.url = url
"#;
    let provider = [
        (
            "pyproject.toml",
            "[project]\nname = 'acme-lib'\nrequires-python = '>=3.9'\n[project.optional-dependencies]\nfast = []\nspare = []",
        ),
        (
            "src/acme/lib/__init__.py",
            "from .core import Mode, Page, Store, slug, starred\n__all__ = ['Mode', 'Page', 'Store', 'slug', 'starred']",
        ),
        ("src/acme/lib/core.py", core),
    ];
    let consumer = [
        (
            "pyproject.toml",
            "[project]\nname = 'app'\nrequires-python = '>=3.10,<4'\ndependencies = ['acme_lib[Fast]>=1']",
        ),
        ("acme/app/a.py", "from acme.lib import slug, Mode\nslug('a', sep='_')\nMode.FAST"),
        ("acme/app/b.py", "import acme.lib.core\nacme.lib.core._hidden()\nacme.lib.Page('t')"),
        (
            "acme/app/c.py",
            "from acme.lib import *\nstarred()\ndef f():\n    store = Store('u')\n    store.save(force=True)",
        ),
        (
            "acme/app/d.py",
            "try:\n    from acme.lib import slug\nexcept ImportError:\n    slug = None\ndef f(x):\n    return x.url",
        ),
    ];
    let edits: &[_] = &[
        ("Makes a slug.", "Gives one.", &[][..]),
        ("    SLOW = 2\n", "", &[]),
        ("spare = []", "", &[]),
        ("slug", "slugify", &["acme/app/a.py 1", "? acme/app/d.py 2"]),
        ("sep=\"-\"", "mark=\"-\"", &["acme/app/a.py 2: with `sep`, which it no longer takes by name"]),
        ("sep=\"-\"", "**options", &["? acme/app/a.py 2"]),
        ("def slug(text,", "def slug(words,", &[]),
        ("    FAST = 1\n", "", &["acme/app/a.py 3"]),
        ("def _hidden(): pass", "", &["acme/app/b.py 2"]),
        (", 'starred'", "", &["acme/app/c.py 2"]),
        ("title: str", "title: str\n    body: str", &["acme/app/b.py 3: without `body`"]),
        ("title: str", "title: str\n    body: str = ''", &[]),
        ("force=False", "", &["acme/app/c.py 5"]),
        ("self.url = url", "pass", &["? acme/app/d.py 6"]),
        ("fast = []", "", &["pyproject.toml 4: asks for extra `fast`"]),
        (">=3.9", ">=3.11", &["pyproject.toml 3: supports Python 3.10"]),
    ];
    assert_edits(&provider, &consumer, edits).await;
}
