//! Messages as text and HTML, and their delivery over SMTP.

use lettre::message::header::{HeaderName, HeaderValue};
use lettre::message::{Mailbox, MultiPart};
use lettre::{AsyncSmtpTransport, AsyncTransport, Tokio1Executor};
use url::Url;
use usedby_model::Secret;
use usedby_model::text::{printable, shortened};

use super::Failure;
use crate::alert::Alert;
use crate::message::{Message, heading, release_origin, uptake};

const MAX_SUBJECT_CHARS: usize = 200;

#[derive(Clone)]
pub struct Mailer {
    transport: AsyncSmtpTransport<Tokio1Executor>,
    from: Mailbox,
}

impl Mailer {
    pub fn new(url: &Secret, password: Option<&Secret>, from: &str) -> Result<Self, String> {
        let expected = "`url` must be smtp://HOST:PORT, smtp://HOST?tls=required or smtps://USER@HOST; \
            a password with a `/` or the like goes in `password`";
        // Such a password ends the host early, and its rest would be sent to that host as a greeting.
        let is_whole = |url: &Url| !url[url::Position::BeforePath..].contains('@');
        let mut url = Url::parse(url.expose()).ok().filter(is_whole).ok_or(expected)?;
        if let Some(password) = password {
            if url.username().is_empty() || url.password().is_some() {
                return Err("with `password`, `url` must name the user alone, as in smtps://USER@HOST".into());
            }
            // The URL escapes all that it must, except for its own escape.
            url.set_password(Some(&password.expose().replace('%', "%25"))).map_err(|()| expected)?;
        }
        let url = protecting_password(url);
        let transport =
            AsyncSmtpTransport::<Tokio1Executor>::from_url(url.as_str()).map_err(|_| expected)?.build();
        Ok(Self { transport, from: from.parse().map_err(|_| format!("`{from}` is not an email address"))? })
    }

    pub(super) async fn probe(&self) -> Result<(), Failure> {
        self.transport.test_connection().await.map(drop).map_err(failure)
    }

    pub(super) async fn send(&self, to: &Mailbox, message: &Message, id: &str) -> Result<(), Failure> {
        let mail = lettre::Message::builder()
            .from(self.from.clone())
            .to(to.clone())
            .message_id(Some(format!("<usedby.{id}@{}>", self.from.email.domain())))
            .subject(format!("[usedby] {}", shortened(&message.subject(), MAX_SUBJECT_CHARS)))
            // Keeps out-of-office replies away.
            .raw_header(HeaderValue::new(
                HeaderName::new_from_ascii_str("Auto-Submitted"),
                "auto-generated".into(),
            ))
            .multipart(MultiPart::alternative_plain_html(text(message), html(message)))
            .map_err(|error| Failure::Lasting(error.to_string()))?;
        self.transport.send(mail).await.map(drop).map_err(failure)
    }
}

/// A password does not cross a network in the clear. The mail client reads `tls` and passes over any other key.
fn protecting_password(mut url: Url) -> Url {
    let is_here = matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]"));
    let chooses_tls = url.query_pairs().any(|(key, _)| key == "tls");
    if url.scheme() == "smtp" && url.password().is_some() && !chooses_tls && !is_here {
        url.query_pairs_mut().append_pair("tls", "required");
    }
    url
}

fn failure(error: lettre::transport::smtp::Error) -> Failure {
    let reason = format!("the mail server: {}", printable(&error.to_string()));
    // 530 and 535 are about our credentials, which can be mended while the message waits.
    let is_about_us = error.status().is_some_and(|code| matches!(u16::from(code), 530 | 535));
    if error.is_permanent() && !is_about_us { Failure::Lasting(reason) } else { Failure::passing(reason) }
}

fn team(alert: &Alert) -> Option<String> {
    (!alert.team.is_empty()).then(|| format!("team {}", alert.team.join(" ")))
}

/// The lines below a group's heading.
fn about(group: &[&Alert]) -> Vec<String> {
    release_origin(group)
        .map(|origin| format!("Tagged at {origin}"))
        .into_iter()
        .chain(uptake(group))
        .collect()
}

fn text(message: &Message) -> String {
    let mut lines = Vec::new();
    for group in message.groups() {
        let (words, name) = heading(&group);
        lines.extend([vec![format!("{words} {name}")], about(&group), vec![String::new()]].concat());
        for alert in group {
            lines.push(format!("  {}", alert.consumer));
            let places = alert.places.iter().flat_map(|place| {
                [Some(format!("{} at {}", place.position(), place.version_and_pin())), place.link.clone()]
            });
            let details = [alert.remark(), team(alert)]
                .into_iter()
                .chain(places)
                .chain([alert.unlisted(), alert.own_origin()]);
            lines.extend(details.flatten().map(|detail| format!("    {detail}")));
            lines.push(String::new());
        }
    }
    lines.iter().map(|line| printable(line) + "\n").collect()
}

fn html(message: &Message) -> String {
    let mut page = String::from("<!doctype html><html><body style=\"font-family:sans-serif\">\n");
    for group in message.groups() {
        let (words, name) = heading(&group);
        page += &format!(
            "<h3>{words} <code>{}</code></h3>\n{}<ul>\n",
            escape(&name),
            Vec::from_iter(about(&group).iter().map(|line| escape(line))).join("<br>\n")
        );
        for alert in group {
            let places = alert.places.iter().map(|place| {
                let (position, version) = (escape(&place.position()), escape(&place.version_and_pin()));
                match &place.link {
                    Some(link) => {
                        format!("<a href=\"{}\">{position}</a> at <code>{version}</code>", escape(link))
                    }
                    None => format!("{position} at <code>{version}</code>"),
                }
            });
            let after =
                [alert.unlisted(), alert.own_origin()].into_iter().flatten().map(|note| escape(&note));
            let details: Vec<String> = [alert.remark(), team(alert)]
                .into_iter()
                .flatten()
                .map(|note| escape(&note))
                .chain(places)
                .chain(after)
                .collect();
            page += &format!(
                "<li><p><b>{}</b><br>\n{}</p></li>\n",
                escape(alert.consumer.as_str()),
                details.join("<br>\n")
            );
        }
        page += "</ul>\n";
    }
    page + "</body></html>\n"
}

fn escape(text: &str) -> String {
    usedby_model::text::escape_html(&printable(text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_needs_tls_unless_the_url_chooses_or_stays_here() {
        for (written, query) in [
            ("smtp://me:secret@mail.acme.example", Some("tls=required")),
            ("smtp://me:secret@mail.acme.example?", Some("tls=required")),
            ("smtp://me:secret@mail.acme.example?starttls=true", Some("starttls=true&tls=required")),
            ("smtp://me:secret@mail.acme.example?tls=opportunistic", Some("tls=opportunistic")),
            ("smtps://me:secret@mail.acme.example", None),
            ("smtp://me:secret@localhost", None),
            ("smtp://mail.acme.example", None),
        ] {
            assert_eq!(protecting_password(Url::parse(written).unwrap()).query(), query, "{written}");
        }
    }
}
