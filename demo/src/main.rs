//! `usedby-demo BINARY [--once]`: serves a sample organisation with the real binary, sends it a signed push,
//! shows the alert, and leads into the web app. GitHub and Slack are stand-ins on loopback, and everything lives
//! in a temporary folder.

mod sample;

use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};
use usedby_tests::forge::{FakeForge, Kind};
use usedby_tests::install::Install;
use usedby_tests::slack::FakeSlack;
use usedby_tests::wait::eventually;

const REPOSITORIES: usize = 6;

#[tokio::main]
async fn main() {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let binary =
        std::path::absolute(args.first().expect("usage: usedby-demo BINARY [--once]")).expect("a path");
    let (forge, slack) = (FakeForge::start(Kind::Github, "acme").await, FakeSlack::start().await);
    let checkout = sample::create(&forge);
    let usedby = Install::new(&binary);
    let route = format!("{{owner: '@acme/platform', slack_webhook_url: '{}'}}", slack.url("platform"));
    usedby.settings(format!(
        "forges: [{}]\nnotifications: {{batch_window: 1s, routes: [{route}]}}\n",
        forge.settings_yaml()
    ));

    let server = usedby.serve(&[]).await;
    println!("\n1. usedby is serving at {} and imports the sample organisation, acme.", server.url);
    server.logs("listed").await;
    usedby.settled(REPOSITORIES).await;

    println!("2. The payments team starts using the VPC module in acme/checkout, and pushes.");
    checkout.commit(&[sample::NEW_USE]);
    let (status, answer) = forge.push_event(&checkout).send(&server.url).await;
    println!("3. The signed webhook is answered: {status} {answer}");

    let alert = eventually("the alert", async || slack.messages("platform").pop()).await;
    println!("4. The module's owner, @acme/platform, gets this on Slack:\n");
    let sections = alert.payload["blocks"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(|block| block["text"]["text"].as_str());
    sections.flat_map(str::lines).for_each(|line| println!("   │ {}", as_shown(line)));

    println!("\n5. The graph has it too:\n\n$ usedby consumers acme/vpc/aws");
    print!("{}", usedby.run(&["consumers", "acme/vpc/aws"]).await.stdout);
    if args.iter().any(|arg| arg == "--once") {
        return;
    }

    println!("\nIt keeps serving until Ctrl-C. In another terminal, you can ask:\n");
    println!("  export USEDBY_DATA_DIR={}", usedby.path().join("data").display());
    for question in ["impact terraform-aws-vpc", "consumers go-kit --version '<0.9'"] {
        println!("  {} {question}", binary.display());
    }
    println!("\nFor your own repositories: make run REPOS=~/code");
    println!("\n6. Now open the web app. This link signs you in, once:\n");
    println!("   {}\n", server.sign_in_link().await);
    println!("   Search for acme/vpc/aws to see who uses the module, and who a change would reach.");
    println!("   Then open Activity, and press Enter here to see a push arrive.");

    let pushes = async {
        let mut presses = presses();
        for (story, file) in sample::LATER_PUSHES.iter().cycle() {
            if presses.recv().await.is_none() {
                break;
            }
            checkout.commit(&[*file]);
            forge.push_event(&checkout).send(&server.url).await;
            println!("   {story} Enter pushes again.");
        }
        std::future::pending().await
    };
    tokio::select! {
        () = pushes => {}
        signal = tokio::signal::ctrl_c() => signal.expect("a signal handler"),
    }
}

/// One for each line of input. They are read on a thread that does not hold up the exit.
fn presses() -> UnboundedReceiver<()> {
    let (sender, receiver) = unbounded_channel();
    std::thread::spawn(move || {
        std::io::stdin().lines().map_while(Result::ok).try_for_each(|_| sender.send(()))
    });
    receiver
}

/// One line of Slack's markup as plain text, with a link after its label.
fn as_shown(line: &str) -> String {
    let link = line.split_once('<').and_then(|(before, rest)| {
        let ((url, _), (inside, after)) = (rest.split_once('|')?, rest.split_once('>')?);
        Some(format!("{before}{}{after}\n   │   {url}", inside.split_once('|')?.1))
    });
    link.unwrap_or_else(|| line.to_owned()).replace(['*', '`'], "").replace("&gt;", ">").replace("&lt;", "<")
}
