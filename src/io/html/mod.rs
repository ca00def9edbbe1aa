//! A page with a part to turn and point at, as one file that needs no network.

pub mod model;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::text::{Table, escape};
use model::ViewerModel;

/// The page may load nothing, whatever it holds.
const POLICY: &str = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:";

/// Everything that it is given stays text.
pub struct Document {
    title: String,
    /// What stands above the view, and below it.
    above: String,
    below: String,
}

impl Document {
    pub fn new(title: &str) -> Self {
        Self { title: escape(title), above: String::new(), below: String::new() }
    }

    pub fn summary(&mut self, text: &str) {
        self.above += &format!("<p>{}</p>\n", escape(text));
    }

    pub fn warning(&mut self, text: &str) {
        self.above += &format!("<p class=warning>Warning: {}</p>\n", escape(text));
    }

    pub fn heading(&mut self, text: &str) {
        self.below += &format!("<h2>{}</h2>\n", escape(text));
    }

    pub fn paragraph(&mut self, text: &str) {
        self.below += &format!("<p>{}</p>\n", escape(text));
    }

    pub fn listing(&mut self, text: &str) {
        self.below += &format!("<pre>{}</pre>\n", escape(text));
    }

    /// As an image, in which no script runs.
    pub fn plot(&mut self, svg: &str, description: &str) {
        let data = BASE64_STANDARD.encode(svg);
        self.below += &format!("<img alt=\"{}\" src=\"data:image/svg+xml;base64,{data}\">\n", escape(description));
    }

    pub fn table(&mut self, table: &Table) {
        self.below += &format!("<div class=scroll>{}</div>\n", table.to_html());
    }

    pub fn to_html(&self, model: &ViewerModel) -> String {
        let Self { title, above, below } = self;
        // No name may end the element that holds the data.
        let data = serde_json::json!(model).to_string().replace('<', "\\u003c");
        let [style, viewer] = [include_str!("page.css"), include_str!("viewer.html")];
        let [library, script] = [include_str!("ogl.min.js"), include_str!("viewer.js")];
        format!(
            "<!doctype html>\n<html lang=en>\n<meta charset=utf-8>\n\
             <meta name=viewport content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=Content-Security-Policy content=\"{POLICY}\">\n\
             <link rel=icon href=\"data:,\">\n<title>{title}</title>\n<style>\n{style}</style>\n\
             <h1>{title}</h1>\n{above}{viewer}{below}\
             <script type=application/json id=model>{data}</script>\n\
             <script>\n{library}</script>\n<script>\n{script}</script>\n</html>\n"
        )
    }
}
