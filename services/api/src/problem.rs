//! Errors, in the one shape that every route gives them.

use axum::Json;
use axum::http::{Method, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use usedby_app::{Error, ErrorBody, ErrorCode, Problem};

pub(crate) type Result<T> = std::result::Result<T, Refusal>;

pub struct Refusal(pub Problem);

impl<E: Into<Error>> From<E> for Refusal {
    fn from(error: E) -> Self {
        Self(error.into().into())
    }
}

pub(crate) fn status(code: ErrorCode) -> StatusCode {
    match code {
        ErrorCode::BadRequest => StatusCode::BAD_REQUEST,
        ErrorCode::Unauthorized => StatusCode::UNAUTHORIZED,
        ErrorCode::Forbidden => StatusCode::FORBIDDEN,
        ErrorCode::NotFound => StatusCode::NOT_FOUND,
        ErrorCode::WrongMethod => StatusCode::METHOD_NOT_ALLOWED,
        ErrorCode::Conflict => StatusCode::CONFLICT,
        ErrorCode::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
        ErrorCode::RateLimited => StatusCode::TOO_MANY_REQUESTS,
        ErrorCode::Internal => StatusCode::INTERNAL_SERVER_ERROR,
        ErrorCode::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
    }
}

/// The gate turns it into a page where a browser asked.
impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (status(self.0.code), axum::Extension(self.0.clone()), Json(ErrorBody { error: self.0 }))
            .into_response()
    }
}

pub(crate) async fn no_such_route(uri: Uri) -> Refusal {
    Refusal(
        ErrorCode::NotFound
            .because(format!("there is nothing at {}; /openapi.json lists the API's routes", uri.path())),
    )
}

pub(crate) async fn wrong_method(method: Method) -> Refusal {
    Refusal(
        ErrorCode::WrongMethod.because(format!("this route does not take {method}; see the Allow header")),
    )
}
