use crate::tests::{check, extract, provided};

/// `<dependency>` from `group:artifact[:version]`.
fn dependency(coordinates: &str) -> String {
    let fields = ["groupId", "artifactId", "version", "scope"].iter().zip(coordinates.split(':'));
    let fields: String = fields.map(|(name, value)| format!("<{name}>{value}</{name}>")).collect();
    format!("<dependency>{fields}</dependency>")
}

fn dependencies(list: &[&str]) -> String {
    let lines: String = list.iter().map(|coordinates| format!("\n{}", dependency(coordinates))).collect();
    format!("<dependencies>{lines}</dependencies>")
}

#[test]
fn modules_take_properties_and_versions_from_parents_and_bills_of_materials() {
    let root = format!(
        "<project><groupId>corp</groupId><artifactId>top</artifactId><version>1</version>\
         <properties><cash.Version>3.10</cash.Version><v>1</v></properties>\
         <dependencyManagement>{}</dependencyManagement></project>",
        dependencies(&["x:managed:${v}", "corp:bom:${project.version}:import"])
    );
    let bom = format!(
        "<project><groupId>corp</groupId><artifactId>bom</artifactId><version>1</version>\
         <properties><v>7</v></properties><dependencyManagement>{}</dependencyManagement></project>",
        dependencies(&["x:listed:${v}"])
    );
    let api = format!(
        "<project><parent><groupId>corp</groupId><artifactId>top</artifactId><version>1</version></parent>\
         <artifactId>api</artifactId><properties><v>2</v></properties>{}</project>",
        dependencies(&[
            "${project.groupId}:cash:${cash.Version}",
            "x:managed",
            "x:listed",
            "x:b:${far}",
            "${g}:c",
            "corp:bom:0.9"
        ])
    );
    let files = [("pom.xml", &*root), ("bom/pom.xml", &bom), ("api/pom.xml", &api)];
    check(
        &files,
        "api/pom.xml:1 local . @1
         api/pom.xml:2 named maven:corp:cash @3.10
         api/pom.xml:3 named maven:x:managed @2
         api/pom.xml:4 named maven:x:listed @7
         api/pom.xml:5 named maven:x:b @${far}
         api/pom.xml:6 unresolved: a variable decides its name
         api/pom.xml:7 named maven:corp:bom @0.9
         bom/pom.xml:2 named maven:x:listed @7
         pom.xml:2 named maven:x:managed @1
         pom.xml:3 local ./bom @1",
    );
    assert_eq!(provided(&files), [" corp:top", "api corp:api", "bom corp:bom"]);
}

#[test]
fn plugins_and_profiles_count_but_exclusions_and_comments_do_not() {
    let text = r#"<?xml version="1.0"?><project xmlns="urn:pom"><name>R&amp;D &oslash;</name>
<parent><groupId>corp</groupId>
  <artifactId>base</artifactId><version><![CDATA[5]]></version></parent>
<build><plugins><plugin><artifactId>maven-jar-plugin</artifactId><dependencies>
  <dependency><groupId>x</groupId><artifactId> rules </artifactId><exclusions><exclusion>
    <groupId>x</groupId><artifactId>no</artifactId></exclusion></exclusions></dependency>
  <!-- <dependency><groupId>x</groupId><artifactId>no</artifactId></dependency> -->
</dependencies><configuration><api><groupId>x</groupId><artifactId>s</artifactId><version>1</version></api>
</configuration></plugin></plugins></build>
<properties><v>1</v></properties><profiles><profile><properties><v>[2,3)</v></properties><dependencies>
  <dependency><groupId>x</groupId><artifactId>p</artifactId><version>${v}</version></dependency>
</dependencies></profile></profiles></project>"#;
    check(
        &[("pom.xml", text)],
        "pom.xml:3 named maven:corp:base @5
         pom.xml:4 named maven:org.apache.maven.plugins:maven-jar-plugin
         pom.xml:5 named maven:x:rules
         pom.xml:8 named maven:x:s @1
         pom.xml:11 named maven:x:p @[2,3)",
    );
}

#[test]
fn broken_markup_gives_the_rest() {
    let text = format!("<project><a><b></a>{}</project>", dependencies(&["x:y:1"]));
    check(
        &[("pom.xml", &text)],
        "pom.xml:2 named maven:x:y @1
         error pom.xml:1 invalid XML: this end tag does not match the last start tag
         incomplete pom.xml",
    );
    assert!(
        extract(&[("pom.xml", "<a>".repeat(20_000))], None).diagnostics[0].message.contains("too deeply")
    );
}

#[test]
fn circular_properties_end() {
    let text =
        format!("<project><properties><a>${{a}}</a></properties>{}</project>", dependencies(&["x:y:${a}"]));
    check(&[("pom.xml", &text)], "pom.xml:2 named maven:x:y @${a}");
}

#[test]
fn a_project_does_not_use_itself() {
    let own = "<groupId>corp</groupId><artifactId>app</artifactId><version>1</version>";
    let plugin = format!(
        "<plugin><artifactId>p</artifactId><configuration><artifactItem>{own}</artifactItem></configuration></plugin>"
    );
    let pom = format!("<project>{own}<build><plugins>{plugin}</plugins></build></project>");
    assert_eq!(
        Vec::from_iter(extract(&[("pom.xml", pom)], None).references.iter().map(|it| &*it.raw)),
        ["org.apache.maven.plugins:p"]
    );
}
