//! Java and Kotlin.

use super::assert_edits;

#[tokio::test]
async fn java_and_kotlin_in_both_directions() {
    let java = "package com.acme.lib;\npublic class Bank extends Base {\n  public Bank() {}\n\
                public static int sum(int a) { return a; }\n  public static int sum(int a, int b) { return a; }\n\
                public String getName() { return \"\"; }\n  public static void idle() {}\n\
                @Override public String toString() { return \"\"; }\n}";
    let kotlin = "package com.acme.lib\n\nfun round(value: Int, places: Int = 2): Int = value\n\
                  fun String.shout(): String = this\n\ndata class Note(val text: String)\n";
    let provider = [
        ("settings.gradle.kts", "rootProject.name = \"lib\""),
        ("build.gradle.kts", "group = \"com.acme\"\nkotlin { jvmToolchain(11) }"),
        ("src/main/java/com/acme/lib/Bank.java", java),
        (
            "src/main/java/com/acme/lib/Base.java",
            "package com.acme.lib;\nclass Base { public void open() {} }",
        ),
        ("src/main/kotlin/Maths.kt", kotlin),
        ("src/test/java/BankTest.java", "public class BankTest { public void runs() {} }"),
    ];
    let manifest = "<project><properties>\n<maven.compiler.release>11</maven.compiler.release></properties><dependencies><dependency>\
                    <groupId>com.acme</groupId><artifactId>lib</artifactId><version>1.0.0</version></dependency></dependencies></project>";
    let consumer = [
        ("pom.xml", manifest),
        (
            "A.java",
            "package com.acme.app;\nimport com.acme.lib.*;\nclass A { void f(Bank bank) {\n  bank.open();\n  new Bank();\n  MathsKt.round(1, 2);\n  bank.toString();\n} }",
        ),
        (
            "B.java",
            "package com.acme.app;\nimport static com.acme.lib.Bank.*;\nclass B { int f() {\n  return sum(1, 2);\n} }",
        ),
        (
            "C.kt",
            "package com.acme.app\nimport com.acme.lib.*\nfun f(bank: Bank) {\n  round(1)\n  \"a\".shout()\n  Note(text = bank.name)\n}\n",
        ),
    ];
    let edits: &[_] = &[
        ("public void runs() {}", "", &[][..]),
        ("public static void idle() {}", "", &[]),
        ("@Override public String toString() { return \"\"; }", "", &[]),
        ("public void open", "void open", &["A.java 4"]),
        ("public Bank() {}", "", &[]),
        ("public Bank() {}", "public Bank(int id) {}", &["A.java 5"]),
        ("sum(int a, int b)", "sum(int a, int b, int c)", &["B.java 4"]),
        ("sum(int a, int b)", "sum(int a, long b)", &["? B.java 4"]),
        ("getName", "getTitle", &["? C.kt 6"]),
        ("places: Int = 2", "places: Int", &["C.kt 4: without `places`"]),
        ("places: Int = 2", "places: Int = 2, mode: Int = 0", &["A.java 6: without `mode`"]),
        ("fun round", "internal fun round", &["A.java 6", "C.kt 4"]),
        ("String.shout", "String.yell", &["? C.kt 5"]),
        ("val text", "val body", &["C.kt 6: with `text`"]),
        ("jvmToolchain(11)", "jvmToolchain(17)", &["pom.xml 2: supports Java 11"]),
    ];
    assert_edits(&provider, &consumer, edits).await;
}
