//! A real mail server: aiosmtpd.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use serde::Deserialize;
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};

const MAILBOX: &str = "mailbox.jsonl";
const REFUSALS: &str = "refusals.json";
const START_LIMIT: Duration = Duration::from_secs(60);

/// A received message, with its headers and parts decoded.
#[derive(Debug, Clone, Deserialize)]
pub struct Mail {
    /// The envelope's, which need not be those in the headers.
    pub recipients: Vec<String>,
    pub headers: Vec<(String, String)>,
    pub subject: String,
    pub text: Option<String>,
    pub html: Option<String>,
}

impl Mail {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value.as_str())
    }
}

/// With TLS of either kind, the server also asks for a password.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Security {
    Plain,
    StartTls,
    Tls,
}

/// The process is killed when this is dropped.
pub struct MailServer {
    security: Security,
    process: Option<Child>,
    port: u16,
    refusals: BTreeMap<String, u16>,
    folder: TempDir,
}

impl MailServer {
    pub async fn start() -> Self {
        Self::secured(Security::Plain).await
    }

    pub async fn secured(security: Security) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(MAILBOX), "").unwrap();
        let mut server = Self { security, process: None, port: 0, refusals: BTreeMap::new(), folder };
        server.save_refusals();
        server.restart().await;
        server
    }

    pub fn url(&self) -> String {
        let port = self.port;
        match self.security {
            Security::Plain => format!("smtp://127.0.0.1:{port}"),
            Security::StartTls => format!("smtp://usedby:pass%2Fw%2541rd@127.0.0.1:{port}?tls=required"),
            Security::Tls => format!("smtps://usedby:pass%2Fw%2541rd@127.0.0.1:{port}"),
        }
    }

    /// That of the authority which signed the server's own.
    pub fn certificate(&self) -> PathBuf {
        self.folder.path().join("authority.pem")
    }

    /// Every message accepted so far, oldest first, across restarts.
    pub fn messages(&self) -> Vec<Mail> {
        let mailbox = fs::read_to_string(self.folder.path().join(MAILBOX)).unwrap();
        // The last line may still be being written.
        let lines = mailbox.split_inclusive('\n').filter(|line| line.ends_with('\n'));
        lines.map(|line| serde_json::from_str(line).expect("a mailbox line")).collect()
    }

    /// Answers `RCPT TO` for this address with a 4xx or 5xx code until [`Self::accept`].
    pub fn refuse(&mut self, recipient: &str, code: u16) {
        self.refusals.insert(recipient.to_owned(), code);
        self.save_refusals();
    }

    pub fn accept(&mut self, recipient: &str) {
        self.refusals.remove(recipient);
        self.save_refusals();
    }

    /// Connections are refused from now until [`Self::restart`].
    pub async fn stop(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.kill().await.expect("the mail server stops");
        }
    }

    /// Listens again, on the same port.
    pub async fn restart(&mut self) {
        self.stop().await;
        let python = python();
        let remedy = format!(
            "the mail server did not start with {}; run `make test`, or set USEDBY_TEST_PYTHON to a Python with aiosmtpd",
            python.display()
        );
        let mut process = Command::new(python)
            .args(["-c", include_str!("server.py"), &self.port.to_string()])
            .args([MAILBOX, REFUSALS].map(|name| self.folder.path().join(name)))
            .arg(format!("{:?}", self.security))
            .arg(self.certificate())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .kill_on_drop(true)
            .spawn()
            .expect(&remedy);
        let mut output = BufReader::new(process.stdout.take().unwrap()).lines();
        let line = tokio::time::timeout(START_LIMIT, output.next_line()).await.expect(&remedy);
        self.port = line.ok().flatten().and_then(|port| port.parse().ok()).expect(&remedy);
        self.process = Some(process);
    }

    /// Through a rename, so that the server never reads half a file.
    fn save_refusals(&self) {
        let draft = self.folder.path().join("draft");
        fs::write(&draft, serde_json::to_vec(&self.refusals).unwrap()).unwrap();
        fs::rename(draft, self.folder.path().join(REFUSALS)).unwrap();
    }
}

fn python() -> PathBuf {
    std::env::var_os("USEDBY_TEST_PYTHON").map_or_else(
        || Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("target").join("test-tools/venv/bin/python"),
        PathBuf::from,
    )
}

#[cfg(test)]
mod tests {
    use tokio::io::AsyncWriteExt;
    use tokio::net::TcpStream;

    use super::*;

    /// Sends each command, and gives the last reply.
    async fn converse(server: &MailServer, commands: &[&str]) -> String {
        let (reader, mut writer) = TcpStream::connect(("127.0.0.1", server.port)).await.unwrap().into_split();
        let mut replies = BufReader::new(reader).lines();
        let mut reply = replies.next_line().await.unwrap();
        for command in
            ["HELO test", "MAIL FROM:<a@acme.example>", "RCPT TO:<b@acme.example>"].iter().chain(commands)
        {
            writer.write_all(format!("{command}\r\n").as_bytes()).await.unwrap();
            reply = replies.next_line().await.unwrap();
        }
        reply.unwrap()
    }

    #[tokio::test]
    async fn mail_is_decoded_and_outlives_a_restart_on_the_same_port() {
        let mut server = MailServer::start().await;
        let message = "Subject: =?utf-8?q?caf=C3=A9?=\r\nContent-Type: multipart/alternative; boundary=x\r\n\r\n\
                       --x\r\nContent-Transfer-Encoding: base64\r\n\r\naGk=\r\n\
                       --x\r\nContent-Type: text/html\r\n\r\n<p>hi</p>\r\n--x--\r\n.";
        assert_eq!(converse(&server, &["DATA", message]).await, "250 OK");

        let url = server.url();
        server.restart().await;
        server.refuse("b@acme.example", 451);
        assert_eq!(server.url(), url);
        assert!(converse(&server, &[]).await.starts_with("451"));
        let [mail] = &server.messages()[..] else { panic!("one message") };
        assert_eq!(mail.recipients, ["b@acme.example"]);
        assert_eq!((mail.subject.as_str(), mail.header("subject")), ("café", Some("café")));
        assert_eq!((mail.text.as_deref(), mail.html.as_deref()), (Some("hi"), Some("<p>hi</p>")));
    }
}
