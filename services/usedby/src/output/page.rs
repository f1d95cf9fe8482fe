//! Lays text and tables out for a terminal. Nothing is ever cut off, and no repository's text can send the
//! terminal a control sequence.

use console::{Style, Term, measure_text_width};
use usedby_model::text::printable;

const DEFAULT_WIDTH: usize = 100;
const GAP: usize = 2;
const INDENT: usize = 2;

pub struct Page {
    text: String,
    width: usize,
}

#[derive(Clone, Default)]
pub struct Cell {
    text: String,
    style: Style,
}

impl Cell {
    fn styled(text: impl AsRef<str>, style: Style) -> Self {
        Self { text: printable(text.as_ref()).into_owned(), style }
    }

    pub fn plain(text: impl AsRef<str>) -> Self {
        Self::styled(text, Style::new())
    }

    pub fn bold(text: impl AsRef<str>) -> Self {
        Self::styled(text, Style::new().bold())
    }

    pub fn dim(text: impl AsRef<str>) -> Self {
        Self::styled(text, Style::new().dim())
    }

    pub fn notable(text: impl AsRef<str>) -> Self {
        Self::styled(text, Style::new().yellow())
    }

    fn width(&self) -> usize {
        measure_text_width(&self.text)
    }
}

enum Line {
    Blank,
    Verbatim(String),
    /// Its level of indentation, and cells that run across all columns.
    Span(usize, Vec<Cell>),
    /// Likewise, with each cell in its column.
    Row(usize, Vec<Cell>),
}

/// Rows whose columns line up, with headings in between.
#[derive(Default)]
pub struct Table(Vec<Line>);

impl Table {
    pub fn blank(&mut self) {
        self.0.push(Line::Blank);
    }

    /// Starts a section, after a blank line. The note may be empty.
    pub fn heading(&mut self, title: impl AsRef<str>, note: impl AsRef<str>) {
        self.blank();
        self.span(0, [Cell::bold(title), Cell::dim(note)]);
    }

    pub fn span(&mut self, level: usize, cells: impl Into<Vec<Cell>>) {
        self.0.push(Line::Span(level, cells.into()));
    }

    /// A line that is meant to be copied, so it never breaks.
    pub fn verbatim(&mut self, level: usize, text: &str) {
        self.0.push(Line::Verbatim(format!("{:1$}{2}\n", "", level * INDENT, printable(text))));
    }

    pub fn row(&mut self, level: usize, cells: impl Into<Vec<Cell>>) {
        self.0.push(Line::Row(level, cells.into()));
    }

    /// Where each column starts. If they do not all fit, the column whose narrowing disturbs the fewest rows
    /// gives way first, and its longer cells push the rest of their row onto another line.
    fn column_starts(&self, page_width: usize) -> Vec<usize> {
        let mut columns: Vec<Vec<usize>> = Vec::new();
        for line in &self.0 {
            let Line::Row(level, cells) = line else { continue };
            columns.resize(columns.len().max(cells.len()), Vec::new());
            for (index, cell) in cells.iter().enumerate() {
                columns[index]
                    .push((cell.width() + if index == 0 { level * INDENT } else { 0 }).min(page_width));
            }
        }
        columns.iter_mut().for_each(|column| column.sort_unstable());
        let mut widths: Vec<usize> =
            columns.iter().map(|column| column.last().copied().unwrap_or(0)).collect();
        let room = |width: &usize| if *width == 0 { 0 } else { width + GAP };
        while widths.iter().map(room).sum::<usize>() > page_width + GAP {
            let disturbed = |index: &usize| {
                columns[*index].len() - columns[*index].partition_point(|cell| *cell < widths[*index])
            };
            let narrowable =
                (0..widths.len()).filter(|index| widths[*index] > page_width / (2 * widths.len()));
            let Some(index) = narrowable.min_by_key(disturbed) else { break };
            widths[index] -= 1;
        }
        widths.iter().scan(0, |start, width| Some(std::mem::replace(start, *start + room(width)))).collect()
    }
}

impl Page {
    pub fn for_stdout() -> Self {
        let asked = std::env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok());
        let width = asked.or_else(|| Some(Term::stdout().size_checked()?.1.into())).unwrap_or(DEFAULT_WIDTH);
        Self { text: String::new(), width: width.max(40) }
    }

    pub fn finish(self) -> String {
        self.text
    }

    /// At most one in a row, and none at the top.
    pub fn blank(&mut self) {
        if !self.text.is_empty() && !self.text.ends_with("\n\n") {
            self.text.push('\n');
        }
    }

    pub fn line(&mut self, cell: Cell) {
        self.place(0, &[cell], &[]);
    }

    pub fn table(&mut self, table: &Table) {
        let starts = table.column_starts(self.width);
        for line in &table.0 {
            match line {
                Line::Blank => self.blank(),
                Line::Verbatim(line) => self.text += line,
                Line::Span(level, cells) => self.place(*level, cells, &[]),
                Line::Row(level, cells) => self.place(*level, cells, &starts),
            }
        }
    }

    /// Cells without a start follow one another. Text breaks at spaces only, so paths can be copied.
    fn place(&mut self, level: usize, cells: &[Cell], starts: &[usize]) {
        let (indent, mut column) = (level * INDENT, 0);
        for (index, cell) in cells.iter().enumerate().filter(|(_, cell)| !cell.text.is_empty()) {
            let next_free = if column == 0 { indent } else { column + GAP };
            let start = starts.get(index).map_or(next_free, |start| indent.max(*start));
            let hanging = if starts.is_empty() || index == 0 {
                indent + if level > 0 { INDENT } else { 0 }
            } else {
                start
            };
            // A cell that would be split goes onto the next line whole, if it fits there.
            let moves_down = starts.is_empty() && column > 0 && start + cell.width() > self.width;
            let mut wanted =
                if moves_down && hanging + cell.width() <= self.width { self.width } else { start };
            for word in cell.text.split(' ') {
                let length = measure_text_width(word);
                let is_taken = wanted == start && column > 0 && start < next_free;
                if is_taken || wanted + length > self.width && column > 0 {
                    self.text.push('\n');
                    (column, wanted) = (0, hanging);
                }
                if column == 0 {
                    wanted = wanted.min(self.width.saturating_sub(length));
                }
                self.text +=
                    &format!("{:1$}{2}", "", wanted.saturating_sub(column), cell.style.apply_to(word));
                column = wanted + length;
                wanted = column + 1;
            }
        }
        self.text.push('\n');
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_cell_moves_the_rest_of_its_row_and_no_other() {
        let mut table = Table::default();
        for first in ["a.tf:1", "b.tf:2", "some/very/long/path/to/main.tf:30", "\u{1b}[2J"] {
            table.row(1, [first, "release", "@acme/web"].map(Cell::plain));
        }
        let mut page = Page { text: String::new(), width: 40 };
        page.table(&table);
        let expected = [
            "  a.tf:1              release  @acme/web",
            "  b.tf:2              release  @acme/web",
            "  some/very/long/path/to/main.tf:30",
            "                      release  @acme/web",
            "  \u{fffd}[2J                release  @acme/web",
        ];
        assert_eq!(page.finish().lines().collect::<Vec<_>>(), expected);
    }
}
