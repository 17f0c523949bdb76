"""Readings that parse but make no sense, and honest ones that look like them."""

import io
import itertools
import os
import pickle
import zipfile

import numpy as np
import pytest
from formats.ways import suggested
from formats.written import assert_same, read, refusal

import pointplace

N = 12
PAIRS = list(itertools.combinations(range(N), 2))
_noise = np.random.default_rng(0).lognormal(0, 0.1, (N, N))
COUNTS = {(i, j): round(600 / (j - i) * _noise[i, j]) for i, j in PAIRS}
APART = {(i, j): round(0.02 * (j - i) * _noise[i, j], 4) for i, j in PAIRS}
BINS = [(f"chr{1 + i // 6}", 100 * (i % 6), 100 * (i % 6) + 100) for i in range(N)]
MEMBERS = [(f"fam{i // 3}", i % 3 + 1) for i in range(N)]


def table(header, rows, delimiter="\t"):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in [header.split()] * bool(header) + [*rows])


def square(value, diagonal=0, before=lambda i: [f"p{i}"], header=""):
    rows = ([*before(i), *(diagonal if i == j else value(i, j) for j in range(N))] for i in range(N))
    return table(header and header + "".join(f" p{j}" for j in range(N)), rows, ",")


def either(values):
    return lambda i, j: values[min(i, j), max(i, j)]


def read_or_follow(content, **options):
    """The file as it is read, or by the only way out of its refusal."""
    try:
        return read(content, **options)
    except pointplace.InputError as error:
        (way,) = suggested(str(error))
        return read(content, **options | way)


def assert_by_number(problem, values, converted=lambda value: value):
    rows = [(problem.labels[i], problem.labels[j], converted(value), 1) for (i, j), value in values.items()]
    assert problem.n_points == N
    assert_same(problem, rows)


@pytest.mark.parametrize("scale", [1e-6, 1 / 700, 0.13, 1, 1e4])
@pytest.mark.parametrize(
    "kept", [lambda i, j: True, lambda i, j: (i + j) % 2, lambda i, j: j - i < 6], ids=["all", "5C", "band"]
)
def test_contacts_are_known_at_any_scale_with_or_without_triangles_or_a_diagonal(scale, kept):
    values = {pair: scale * count if kept(*pair) else "NA" for pair, count in COUNTS.items()}
    triplets = table("", ((i, j, value) for (i, j), value in values.items() if value != "NA"))
    for content in (triplets, square(either(values)), square(either(values), "NA")):
        assert {"similarity": "counts"} in suggested(refusal(content))


def test_contacts_show_in_a_large_sparse_file_whose_first_points_are_strangers():
    rng = np.random.default_rng(0)
    rows = [(i, i + k, rng.poisson(90 / k) + 1) for i in range(400) for k in range(1, 9)]
    assert "contacts" in refusal(table("", rng.permutation(rows)))


def honest(rng):
    n = rng.integers(3, 13)
    x = rng.random((n, rng.choice([1, 1, 2, 3]))) ** rng.choice([1, 4])
    d = np.linalg.norm(x[:, None] - x, axis=2) ** rng.choice([0.5, 1, 2])
    noise = rng.normal(0, rng.choice([0.1, 0.5, 1]), d.shape)
    d = d * np.exp(noise) if rng.random() < 0.5 else np.abs(d + noise * d.mean())
    d = (
        np.ceil(d / d.max() * rng.integers(3, 9))
        if rng.random() < 0.4
        else d / d.max() * rng.choice([1, 95, 3e4])
    )
    return table(
        "", ((f"p{i}", f"p{j}", d[i, j]) for i in range(n) for j in range(i) if rng.random() < 0.9 or not j)
    )


def test_honest_distances_with_heavy_noise_ties_and_few_points_are_read():
    """POINTPLACE_FUZZ sets the number of cases."""
    for seed in range(int(os.environ.get("POINTPLACE_FUZZ", 300))):
        assert read(honest(np.random.default_rng(seed)), missing="none", format="edges").n_measurements


def test_no_public_distances_are_taken_for_similarities(data):
    """Nor when only some of their points are given, with no heading and no diagonal."""
    rng = np.random.default_rng(0)
    paths = [path for folder in ("classic", "fish", "large") for path in (data / folder).glob("*.csv")]
    for path in (path for path in paths if not path.stem.endswith(("truth", "optima", "costs"))):
        problem = pointplace.read(path, fish=path.stem.endswith("cells"))
        assert "similarit" not in problem.origin.summary
        for size in (4, 6, 9, 30):
            chosen = rng.permutation(problem.n_points)[:size]
            rows = zip(problem.a, problem.b, problem.distance, strict=True)
            kept = np.isin(problem.a, chosen) & np.isin(problem.b, chosen)
            read(table("", itertools.compress(rows, kept)), missing="none", format="edges")


def test_values_that_are_called_distances_are_only_doubted():
    problem = read(table("a b distance", ((i, j, count) for (i, j), count in COUNTS.items())))
    assert "behave like similarities" in problem.origin.summary
    converted = read(table("", ((i, j, d) for (i, j), d in APART.items())), similarity="counts")
    assert "behave like distances" in converted.origin.summary


@pytest.mark.parametrize(
    "header",
    [
        "",
        "chrom1 start1 end1 chrom2 start2 end2 count",
        "chr_a start_a end_a chr_b start_b end_b reads",
        "bin1_chr bin1_start bin1_end bin2_chr bin2_start bin2_end value",
        "#chr1 x1 x2 chr2 y1 y2 count",
        "chr start end chr.1 start.1 end.1 count",
        "chrom start end chrom start end n",
    ],
)
@pytest.mark.parametrize("order", [range(7), (6, 0, 1, 2, 3, 4, 5), (0, 3, 1, 4, 2, 5, 6)], ids=range(3))
def test_a_chromosome_and_a_start_name_a_point(header, order):
    """The two chromosomes have the same starts, so neither column is enough."""
    rows = [(*BINS[i], *BINS[j], count) for (i, j), count in COUNTS.items()]
    names = " ".join(header.lstrip("#").split()[k] for k in order) if header else ""
    content = table("#" * header.startswith("#") + names, ([row[k] for k in order] for row in rows))
    assert_by_number(read_or_follow(content, similarity="counts"), COUNTS, lambda count: count ** (-1 / 3))


@pytest.mark.parametrize("columns", ["a=1+2,b=4+5", "a=1+2,b=4+5,distance=7", {"a": [1, 2], "b": "4+5"}])
@pytest.mark.parametrize("header", ["", "K S E L T F n"])
def test_columns_are_joined_with_or_without_a_header(header, columns):
    content = table(header, ((*BINS[i], *BINS[j], d) for (i, j), d in APART.items()))
    assert_by_number(problem := read(content, columns=columns), APART)
    assert problem.labels[7] == "chr2:100"
    assert "equally many" in refusal(content, columns="a=1+2,b=4,distance=7")


def test_rows_that_are_lost_as_pairs_of_a_point_with_itself_are_refused():
    content = table("", (("chr7", i, "chr7", j, count) for (i, j), count in COUNTS.items()))
    message = refusal(content, columns="a=1,b=3,distance=5", similarity="counts")
    assert "66 of the 66 rows pair a point with itself" in message
    assert suggested(message) == [{"columns": "a=1+2,b=3+4,distance=5"}]
    assert "nothing is measured" in refusal("trace,locus,x,y\n1,A,0,0\n2,B,1,1\n")


@pytest.mark.parametrize("header", ["", "FID1 IID1 FID2 IID2 d", "Herde1 Tier1 Herde2 Tier2 distance"])
def test_a_family_and_a_member_name_a_point(header):
    rows = [(*MEMBERS[i], *MEMBERS[j], d) for (i, j), d in APART.items()]
    assert_by_number(read_or_follow(table(header, rows)), APART)


def test_where_no_family_is_paired_with_itself_the_rows_may_be_repeats_too():
    rows = [(*MEMBERS[i], *MEMBERS[j], d) for (i, j), d in APART.items() if i // 3 != j // 3]
    content = table("herd1 cow1 herd2 cow2 distance", rows)
    assert [read(content, **way).n_points for way in suggested(refusal(content))] == [12, 4]


@pytest.mark.parametrize(
    ("names", "extra"),
    [
        ("replicate day", lambda i, j, k: (k % 2, k // 2)),
        ("spot1 spot2", lambda i, j, k: (N * k + i, N * k + j)),
        ("chr1 chr2", lambda i, j, k: (BINS[i][0], BINS[j][0])),
        ("n1 n2", lambda i, j, k: (i * k % 5, (j + k) % 4)),
    ],
)
def test_honest_repeats_stay_repeats(names, extra):
    rows = [
        (f"p{i}", f"p{j}", *extra(i, j, k), d + k / 1000) for (i, j), d in APART.items() for k in range(4)
    ]
    problem = read(table(f"probe1 probe2 {names} distance", rows))
    assert (problem.n_points, problem.n_measurements) == (N, 4 * len(PAIRS))


def test_advice_passes_over_positions_lengths_and_the_numbers_of_rows():
    rows = [(k, f"p{i}", f"p{j}", 500 + i * i, 900 - j, d) for k, ((i, j), d) in enumerate(APART.items())]
    assert suggested(refusal(table("", rows))) == [{"columns": "a=2,b=3,distance=6"}]


@pytest.mark.parametrize(("header", "columns"), [("site A B C D E F", 6), ("site x y", 2), ("", 3), ("", 7)])
def test_a_table_of_counts_is_no_edge_list(header, columns):
    counts = np.random.default_rng(columns).poisson(12, (15, columns))
    message = refusal(table(header, ([f"s{i}", *row] for i, row in enumerate(counts))))
    assert "distances first" in message and "cut off" not in message and "--columns" not in message


@pytest.mark.parametrize("half", ["lower", "upper"])
def test_errors_in_one_half_are_not_averaged_with_the_distances(half):
    def value(i, j):
        return either(APART)(i, j) if (i > j) == (half == "lower") else either(APART)(i, j) ** 0.5 / 30

    content = square(value, "", header="name")
    assert suggested(refusal(content)) == [{"half": half}]
    assert_by_number(read(content, half=half), APART)
    assert "may mean nothing" in read(content, symmetrize=True).origin.summary
    noisy = square(lambda i, j: round(abs(i - j) * _noise[i, j], 3))
    assert suggested(refusal(noisy)) == [{"symmetrize": True}]


@pytest.mark.parametrize(
    ("before", "header", "label"),
    [
        (lambda i: BINS[i], "", "chr1:100-200"),
        (lambda i: (7, 50 * i, 50 * i + 50), "", "7:50-100"),
        (lambda i: MEMBERS[i], "", "fam0:2"),
        (lambda i: (f"p{i}", "group"), "name kind", "p1"),
        (lambda i: (f"p{i}", 100 + i), "name length", "p1"),
        (lambda i: ("PROX", i + 1, f"case{i}", f"p{i}"), "ROWTYPE_ CASENO_ name VARNAME_", "case1"),
    ],
)
def test_several_columns_of_labels_before_a_square(before, header, label):
    assert_by_number(problem := read(square(either(APART), 0, before, header)), APART)
    assert problem.labels[1] == label


@pytest.mark.parametrize(
    "footnote",
    ["This is a dissimilarity matrix", "a. Based on 20 loci", "* p < 0.05", "The data\nSource: lab, 2024"],
)
def test_a_footnote_is_set_apart(footnote):
    pairs = table("a b distance", ((f"p{i}", f"p{j}", d) for (i, j), d in APART.items()), " ")
    for content in (square(either(APART), header="name"), pairs):
        assert_by_number(problem := read(f"{content}\n{footnote}\n"), APART)
        assert "footnote" in problem.origin.summary


def test_a_last_row_with_no_number_is_no_footnote():
    assert read("A,1,2,3\nB,4,5\nC,6\nBay of Biscay\n").n_points == 4
    assert read("a,b,distance\nA,B,1\nB,C,2\nIsle of Man,Isle of Man,\n").n_points == 4


@pytest.mark.parametrize("delimiter", ["\n", ",", " "])
def test_a_condensed_vector(delimiter):
    content = delimiter.join(map(str, APART.values())) + "\n"
    assert suggested(refusal(content)) == [{"format": "condensed"}]
    assert_by_number(read(content, format="condensed"), APART)
    assert "n(n − 1)/2" in refusal("1.5" + delimiter + content, format="condensed")


def test_second_spots_are_left_out_or_averaged():
    """B is 5 from A in the first trace. In the second it is at 1 and at 5, whose mean is 3."""
    content = "trace,locus,x,y\n1,A,0,1\n1,B,5,1\n2,A,0,1\n2,B,1,1\n2,B,5,1\n"
    dropped, averaged = (read(content, **way) for way in suggested(refusal(content)))
    assert (dropped.distance.tolist(), averaged.distance.tolist()) == ([25], [17])


def test_mash_writes_1_in_its_matrices_too():
    """Mash 2.3 writes these layouts. Without its tab, the triangle is anybody's PHYLIP."""
    triangle = "\t3\nA\nB\t0.1\nC\t1\t0.2\n"
    for content in (triangle, "#query\tA\tB\tC\nA\t0\t0.1\t1\nB\t0.1\t0\t0.2\nC\t1\t0.2\t0\n"):
        assert read(content).distance.tolist() == [0.1, 0.2]
        assert read(content, missing="none").n_measurements == 3
    assert read(triangle[1:]).n_measurements == 3
    assert read(triangle[1:], format="mash").n_measurements == 2


@pytest.mark.parametrize(
    ("entries", "row"),
    [
        ("{name: distance, unit: nm, datatype: float64}\n# - {name: sd, unit: um}", "2000 0.5"),
        (
            "name: distance\n#   unit: 100 nm\n#   meta: !!omap\n#   - {k: 1}\n# - {name: sd, unit: nm}",
            "20 500",
        ),
        ("{name: distance, unit: 100 nm}\n# - {name: sd, datatype: float64}", "20 5"),
    ],
)
def test_the_units_of_an_ecsv_edge_list(entries, row):
    """Each is 2000 nm with an sd of 500 nm, in a form that astropy writes."""
    problem = read(f"# %ECSV 1.0\n# ---\n# datatype:\n# - {entries}\na b distance sd\nA B {row}\n")
    assert (problem.distance[0], problem.weight[0]) == pytest.approx((2000, 500**-2))
    assert problem.origin.unit == "nm"


def test_an_axis_in_hundreds_of_nm():
    """300 nm and 400 nm make 500."""
    for header in ("trace,locus,x (100 nm),y (nm)", "##XYZ_unit=100 nm\ntrace,locus,x,y (nm)"):
        assert read(f"{header}\n1,A,1,10\n1,B,4,410\n").distance == pytest.approx([500**2])


def test_nexus_rows_may_give_the_numbers_of_taxa():
    taxa = "#nexus\nbegin taxa; dimensions ntax=3; taxlabels ant 'the bee' 1; end;\n"
    content = taxa + "begin distances; format nodiagonal;\nmatrix\nant\n2 1.5\n1 2 3\n;\nend;\n"
    assert read(content).labels == ("ant", "the bee", "1")


def test_only_the_core_table_of_fof_ct_holds_traces():
    rows = "##Columns=(Spot_ID, X, Y, Z, Gene_ID, Trace_ID)\n1,0,1,2,A,1\n2,3,4,5,B,1\n"
    assert "table 'rna'" in refusal("##Table_Namespace=4dn_FOF-CT_rna,,\n" + rows)
    assert read("##Table_namespace=4dn_FOF-CT_core\n" + rows).n_measurements == 1


def test_a_binary_file_is_named():
    def written(save):
        save(content := io.BytesIO())
        return content.getvalue()

    def zipped(file):
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("pairs.csv", "A,B,1")

    for content, name in [
        (written(lambda file: np.save(file, np.eye(2))), ".npy"),
        (written(lambda file: np.savez(file, np.eye(2))), ".npz"),
        (written(zipped), "zip archive"),
        (pickle.dumps(np.eye(2), 4), "pickle"),
        (b"RDX3\nX\n\0\0\0\3", ".rda"),
        (b"\x89HDF\r\n\x1a\n\0\0", ".cool"),
    ]:
        assert name in refusal(content)


def test_the_summary_has_no_zero_of_skipped_rows():
    assert (
        read("a,b,d\nA,B,1\n").origin.summary == "the input: edge list, 2 points, 1 measurement, unit weights"
    )


def test_a_start_is_one_start_however_r_or_a_spreadsheet_spells_it():
    rows = [
        ("c", "1e+05", "c", 150000, 8),
        ("c", "150000.0", "c", "2e+05", 27),
        ("c", 100000, "c", 200000, 1),
    ]
    problem = read(table("A title", []) + table("#chr1 start1 chr2 start2 count", rows), similarity="counts")
    assert problem.labels == ("c:100000", "c:150000", "c:200000")


@pytest.mark.parametrize("diagonal", ["", "NA"])
def test_a_first_row_with_a_blank_diagonal_is_no_header(diagonal):
    assert_by_number(read(square(either(APART), diagonal, lambda i: BINS[i])), APART)
