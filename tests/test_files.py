import gzip
from pathlib import Path

import pytest

from skillmend import files
from skillmend.errors import InputError, SkillmendWarning

TEXT = "größe,é\n1,2\n"
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_text_reads_the_same_however_it_was_saved(tmp_path, encoding, ending):
    data = TEXT.replace("\n", ending).encode(encoding)
    (plain := tmp_path / "a.txt").write_bytes(data)
    (zipped := tmp_path / "a.gz").write_bytes(gzip.compress(data))
    assert files.read_text(plain) == TEXT
    assert files.read_source(plain).encode() == data
    assert "".join(files.read_lines(plain)) == "".join(files.read_lines(zipped)) == TEXT


def test_a_cut_archive_gives_its_whole_lines(tmp_path):
    lines = [f"{i * 7919 % 10007}\n" for i in range(50_000)]
    data = gzip.compress("".join(lines).encode())
    (path := tmp_path / "a.gz").write_bytes(data[: len(data) // 2])
    with pytest.warns(SkillmendWarning, match="cut short"):
        read = list(files.read_lines(path))
    assert len(read) > 10_000
    assert read == lines[: len(read)]


def test_size_limits_count_decompressed_bytes(tmp_path):
    (path := tmp_path / "a.gz").write_bytes(gzip.compress(b"x\n" * 2_000_000))
    with files.limited_to(files.Limits(log_size=1, file_size=1)):
        with pytest.raises(InputError, match="--max-log-size"):
            next(files.read_lines(path))
        with pytest.raises(InputError, match="--max-file-size"):
            files.read_text(path)


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.yaml", BOMB, "aliases expand"),
        ("a.yaml", "a: &a [*a]", "contains itself"),
        ("a.yaml", "a: " + "[" * 300 + "]" * 300, "--max-nesting"),
        ("a.json", '{"a": ' + "[" * 3000 + "]" * 3000 + "}", "--max-nesting"),
        ("a.yaml", "a: !!python/name:os.getcwd", "not valid YAML"),
        ("a.yaml", "a: 1\na: 2", "a.yaml:2:1: .*twice"),
        ("a.json", '{"a": 1, "a": 2}', "twice"),
        ("a.json", '{\n"a": }', "a.json:2:6: not valid JSON"),
        ("a.json", '{"format": "skillmend-thing/2"}', "skillmend-thing/2, is newer"),
        ("a.json", '{"format": "skillmend-other/1"}', "skillmend-thing/1 is needed"),
        ("a.yaml", " \n", "empty"),
    ],
)
def test_bad_documents_name_their_fault(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        files.read_document(tmp_path / name, "thing")


def test_yaml_scalars_follow_version_1_2(tmp_path):
    (path := tmp_path / "a.yaml").write_text("on: [1e-3, 010, no, true, 12:30]")
    assert files.read_document(path, "thing") == {"on": [0.001, 10, "no", True, "12:30"]}


def test_a_write_follows_links_and_keeps_permissions(tmp_path):
    (target := tmp_path / "target").write_text("old")
    target.chmod(0o600)
    mode = target.stat().st_mode
    try:
        (link := tmp_path / "link").symlink_to(target)
    except OSError:
        pytest.skip("this user may not make symbolic links")
    files.write_text(link, "new")
    assert (target.read_text(), target.stat().st_mode) == ("new", mode)
    assert sorted(p.name for p in tmp_path.iterdir()) == ["link", "target"]
    with pytest.raises(InputError, match="overwrite"):
        files.check_output(link, [target])


@pytest.mark.parametrize(("refusals", "content"), [(2, "new"), (99, "old")])
def test_a_file_that_is_open_elsewhere_is_tried_again(tmp_path, monkeypatch, refusals, content):
    (target := tmp_path / "a").write_text("old")
    replace, tries = Path.replace, iter(range(refusals))

    def as_on_windows(draft, to):
        if next(tries, None) is not None:
            raise PermissionError(13, "Access is denied")
        return replace(draft, to)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr("time.sleep", lambda _: None)
    if content == "new":
        files.write_text(target, "new")
    else:
        with pytest.raises(InputError, match="open in another program"):
            files.write_text(target, "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", content)]
