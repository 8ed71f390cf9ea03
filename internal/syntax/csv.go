package syntax

import "strings"

// readDelimited reads CSV as RFC 4180 has it, and also a quote that is not doubled,
// as in `19" rack`. encoding/csv refuses that, or with LazyQuotes lets a quote that
// is never closed swallow the rest of the file.
func (t *table) readDelimited(text, delimiter string) error {
	lines := lineCounter{text: text}
	for rest := text; rest != ""; {
		row := Row{Line: lines.at(len(text) - len(rest))}
		line, afterLine, _ := strings.Cut(rest, "\n")
		row.Comment = strings.HasPrefix(strings.TrimLeft(line, " "), "#")
		var closed bool
		switch {
		case !strings.Contains(line, `"`):
			row.Cells = strings.SplitN(line, delimiter, maxValues+1)
			rest = afterLine
		case row.Comment:
			// A comment ends with its line, whatever quotes it has.
			row.Cells, _, closed = cutRecord(line, delimiter)
			if !closed {
				row.Cells = []string{line}
			}
			rest = afterLine
		default:
			row.Cells, rest, closed = cutRecord(rest, delimiter)
			if !closed {
				return row.Errorf(`broken CSV: a quote that opens a cell is not closed (inside quotes, write " as "")`)
			}
		}
		if err := t.add(row); err != nil {
			return err
		}
	}
	return nil
}

// cutRecord returns the cells of the first record, and the text after it.
func cutRecord(text, delimiter string) (cells []string, rest string, closed bool) {
	for len(cells) <= maxValues {
		var cell string
		cell, text, closed = cutCell(text, delimiter)
		if !closed {
			return nil, "", false
		}
		cells = append(cells, cell)
		if !strings.HasPrefix(text, delimiter) {
			break
		}
		text = text[len(delimiter):]
	}
	return cells, strings.TrimPrefix(text, "\n"), true
}

// cutCell returns the first cell, and the text from the delimiter or newline that ends it.
func cutCell(text, delimiter string) (cell, rest string, closed bool) {
	end := strings.IndexAny(text, delimiter+"\n")
	if end < 0 {
		end = len(text)
	}
	bare := strings.TrimFunc(text[:end], isPadding)
	if !strings.HasPrefix(bare, `"`) {
		return bare, text[end:], true
	}
	cell, rest, closed = cutQuoted(text[strings.IndexByte(text, '"')+1:], delimiter)
	switch {
	case closed:
		return cell, rest, true
	case len(bare) > 1 && strings.HasSuffix(bare, `"`): // "19" rack"
		return bare[1 : len(bare)-1], text[end:], true
	case strings.Count(bare, `"`)%2 == 0: // "Main" hall
		return bare, text[end:], true
	}
	return "", "", false
}

// cutQuoted reads what follows an opening quote. The closing quote must end the cell.
func cutQuoted(text, delimiter string) (cell, rest string, closed bool) {
	end := 0
	for {
		next := strings.IndexByte(text[end:], '"')
		if next < 0 {
			return "", "", false
		}
		end += next
		if !strings.HasPrefix(text[end:], `""`) {
			break
		}
		end += len(`""`)
	}
	endsCell := func(c rune) bool { return c == '\n' || string(c) == delimiter }
	rest = strings.TrimLeftFunc(text[end+1:], func(c rune) bool { return isPadding(c) && !endsCell(c) })
	if rest != "" && !endsCell(rune(rest[0])) {
		return "", "", false
	}
	return strings.ReplaceAll(text[:end], `""`, `"`), rest, true
}
