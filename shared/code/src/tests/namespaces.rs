//! Kotlin, C#, Ruby and PHP.

use super::{calls, edges, graph};
use crate::dead::Abroad;
use crate::{CodeGraph, Confidence};

fn surely_dead(graph: &CodeGraph) -> Vec<String> {
    let found = graph.dead(&Abroad::default()).into_iter().filter(|it| it.confidence == Confidence::High);
    found.map(|it| it.name.unwrap_or(it.file)).collect()
}

#[test]
fn kotlin_follows_imports_extensions_and_java() {
    let main = "package shop\nimport shop.money.Price as Cost\nimport shop.text.*\n\
                fun main() {\n  val cart = Cart()\n  cart.total()\n  Cost.of(1)\n  \"a\".shout()\n  listOf(1).map { Legacy.run(it) }\n}\n";
    let graph = graph(&[
        ("Main.kt", main),
        ("Cart.kt", "package shop\nclass Cart : Base() {\n  fun total() = sum()\n}\nprivate fun idle() {}\n"),
        ("Base.kt", "package shop\nopen class Base {\n  fun sum() = 1\n}\n"),
        ("Legacy.java", "package shop; class Legacy { static void run(int a) {} }"),
        ("Lost.kt", "package shop\ninternal class Forgotten\n"),
        (
            "Price.kt",
            "package shop.money\nclass Price {\n  companion object {\n    fun of(a: Int) = Price()\n  }\n}\n",
        ),
        ("Words.kt", "package shop.text\nfun String.shout() = this\n"),
    ]);
    assert_eq!(
        edges(&graph, "Main.kt"),
        ["reference Cart.kt", "reference Legacy.java", "import Price.kt", "reference Words.kt"]
    );
    let expected = [
        "high Cart.kt:Cart",
        "medium Cart.kt:Cart.total",
        "high Price.kt:Price.of",
        "high Words.kt:shout",
        "high Legacy.java:Legacy.run",
    ];
    assert_eq!(calls(&graph, "Main.kt:main"), expected);
    assert_eq!(calls(&graph, "Cart.kt:Cart.total"), ["high Base.kt:Base.sum"]);
    assert_eq!(surely_dead(&graph), ["idle", "Lost.kt"]);
}

#[test]
fn csharp_follows_namespaces_global_usings_and_partial_classes() {
    let program = "using Alias = Shop.Money.Price;\nnamespace Shop.Web;\nclass Program {\n  static void Main() {\n\
                   var cart = new Cart();\n cart.Total();\n Alias.Of<int>(1);\n \"a\".Shout();\n Data.Row.Load();\n  }\n}";
    let graph = graph(&[
        ("Shop.csproj", "<Project/>"),
        ("Usings.cs", "global using Shop.Text;"),
        ("Program.cs", program),
        ("Cart.cs", "namespace Shop { partial class Cart { public int Total() => 1; } }"),
        (
            "Cart.More.cs",
            "namespace Shop {\n#if A\n partial class Cart : X\n#else\n partial class Cart\n#endif\n {} }",
        ),
        ("Price.cs", "namespace Shop.Money; class Price { public static void Of<T>(T a) {} }"),
        ("Row.cs", "namespace Shop.Data; class Row { public static void Load() {} }\nclass Idle {}"),
        (
            "Words.cs",
            "namespace Shop.Text; static class Words { public static void Shout(this string a) {} }",
        ),
    ]);
    let called = calls(&graph, "Program.cs:Program.Main");
    assert_eq!(called[2..], ["high Price.cs:Price.Of", "high Words.cs:Words.Shout", "high Row.cs:Row.Load"]);
    assert_eq!(edges(&graph, "Cart.cs"), ["reference Cart.More.cs"]);
    assert!(graph.files.iter().all(|file| !file.is_partial));
    assert_eq!(surely_dead(&graph), ["Idle"]);
}

#[test]
fn ruby_follows_requires_and_constants() {
    let graph = graph(&[
        (
            "lib/shop.rb",
            "require 'json'\nrequire 'shop/cart'\nrequire_relative 'shop/tax'\nmodule Shop\n  autoload :Late, 'shop/late'\nend",
        ),
        (
            "lib/shop/cart.rb",
            "module Shop\n  class Cart\n    def total\n      Tax.rate(1)\n    end\n  end\nend",
        ),
        ("lib/shop/late.rb", ""),
        ("lib/shop/tax.rb", "class Shop::Tax\n  def self.rate(a) = 1\nend"),
    ]);
    assert_eq!(
        edges(&graph, "lib/shop.rb"),
        ["import lib/shop/cart.rb", "lazy lib/shop/late.rb", "import lib/shop/tax.rb"]
    );
    assert_eq!(calls(&graph, "lib/shop/cart.rb:Shop.Cart.total"), ["high lib/shop/tax.rb:Shop.Tax.rate"]);
    assert_eq!(graph.outside[0].name, "json");
    assert!(graph.dead(&Abroad::default()).is_empty());
}

#[test]
fn php_follows_namespaces_and_includes() {
    let cart = "<?php\nnamespace Shop;\nuse Shop\\Money\\{Price as Cost};\nuse Psr\\Log\\Logger;\nrequire_once __DIR__ . '/boot.php';\n\
                class Cart extends Base {\n  function total() { Cost::of(1); $this->sum(); }\n}";
    let graph = graph(&[
        ("Base.php", "<?php namespace Shop; class Base { function sum() {} }"),
        ("Cart.php", cart),
        ("Price.php", "<?php namespace Shop\\Money; class Price { static function of($a) {} }"),
        ("boot.php", "<?php"),
    ]);
    assert_eq!(edges(&graph, "Cart.php"), ["reference Base.php", "import Price.php", "import boot.php"]);
    assert_eq!(calls(&graph, "Cart.php:Cart.total"), ["high Price.php:Price.of", "high Base.php:Base.sum"]);
    assert_eq!(graph.outside[0].name, "Psr.Log.Logger");
}
