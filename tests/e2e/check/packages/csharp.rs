//! C#.

use super::assert_edits;

#[tokio::test]
async fn csharp() {
    let code = "namespace Acme.Lib;\npublic record Money(int Cents);\n\
                public class Wallet {\n  public void Pay(int cents, string note = \"\") {}\n  public int Total { get; set; }\n}\n\
                public static class Words { public static string Shout(this string text) => text; }\n\
                public sealed class AuditAttribute : System.Attribute {}\npublic class Unused {}\n";
    let provider = [
        (
            "Acme.Lib.csproj",
            "<Project><PropertyGroup><TargetFrameworks>netstandard2.0;net8.0</TargetFrameworks></PropertyGroup></Project>",
        ),
        ("Code.cs", code),
    ];
    let manifest = "<Project><PropertyGroup>\n<TargetFramework>net6.0</TargetFramework></PropertyGroup><ItemGroup>\n\
                    <PackageReference Include=\"acme.lib\" Version=\"1.0.0\" />\n<Using Include=\"Acme.Lib\" /></ItemGroup></Project>";
    let consumer = [
        ("App.csproj", manifest),
        (
            "A.cs",
            "namespace Shop;\n[Audit]\nclass A {\n  void F(Wallet wallet) {\n    wallet.Pay(1, note: \"a\");\n    wallet.Total = 2;\n  }\n}",
        ),
        (
            "B.cs",
            "namespace Acme.Shop {\n  class B {\n    object F() => new Lib.Money(3);\n    string G() => \"a\".Shout();\n  }\n}",
        ),
    ];
    let edits: &[_] = &[
        ("public class Unused {}", "", &[][..]),
        ("public sealed class", "internal sealed class", &["A.cs 2"]),
        ("string note", "string memo", &["A.cs 5: with `note`"]),
        ("get; set;", "get;", &["? A.cs 6"]),
        ("(int Cents)", "(int Cents, string Unit)", &["B.cs 3: without `Unit`"]),
        ("string Shout", "string Yell", &["? B.cs 4"]),
        ("netstandard2.0;net8.0", "net6.0", &[]),
        ("netstandard2.0;", "", &["App.csproj 2: supports .NET net6.0"]),
    ];
    assert_edits(&provider, &consumer, edits).await;
}
