use super::template;
use crate::tests::extract;

#[test]
fn a_template_reads_values_through_blocks_variables_and_functions() {
    for (text, expected) in [
        ("{{ .Values.a.b | quote }} {{- /* .Values.no */ -}} {{ \"}} .Values.no\" }}", "a.b:passed"),
        (
            "{{ with .Values.a }}{{ .b }}{{ toYaml $.Values.c }}{{ else }}{{ .b }}{{ end }}",
            "a:tested a.b:whole c:whole",
        ),
        (
            "{{ $x := .Values.a }}{{ if and $x.on (not $x.off) }}{{ ($x.m).k }}{{ end }}",
            "a.m.k:whole a.off:tested a.on:tested",
        ),
        ("{{ index .Values \"a.b\" \"c\" }}{{ index .Values.d $k }}", r"a\.b.c:whole d:passed"),
        ("{{ range $k, $v := .Values.a }}{{ .b }}{{ $v.c }}{{ end }}", "a:passed"),
        (
            "{{ include \"t\" (dict \"v\" .Values.a \"c\" $) }}{{ define \"t\" }}{{ .c.Values.b }}{{ end }}",
            "a:passed b:whole",
        ),
        ("{{ $x := .Values.a }}{{ $x = .Values.b }}{{ $x.c }}", "a:passed b:passed"),
        ("{{ tpl (.Files.Get \"a\") . }}", ":passed"),
    ] {
        let found =
            template::read(text).values.into_iter().map(|(name, (access, _))| format!("{name}:{access}"));
        assert_eq!(Vec::from_iter(found).join(" "), expected, "{text}");
    }
}

#[test]
fn nesting_of_any_depth_ends() {
    for part in ["(", "{{ if .Values.a }}", "{{ \"", "| a ", ") "] {
        let found = template::read(&format!("{{{{ toYaml .Values {}", part.repeat(20_000)));
        assert!(found.values.contains_key(""), "{part}");
    }
}

#[test]
fn no_secret_is_kept_of_a_value() {
    let chart = "name: a\ndependencies: [{name: db, version: 1.0.0, repository: 'https://r.test'}]";
    let values =
        "db:\n  password: hunter\n  url: 'x://u:hunter@h'\n  env: [{name: A, value: hunter}]\n  mode: fast";
    let calls = format!("{:?}", extract(&[("Chart.yaml", chart), ("values.yaml", values)], None).calls);
    assert!(calls.contains("fast") && !calls.contains("hunter"), "{calls}");
}
