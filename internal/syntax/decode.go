package syntax

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var (
	declaration = regexp.MustCompile(`\A\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]{1,40})`)
	newlines    = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\n\uFEFF", "\n")
)

// Decode returns a file's text as UTF-8 with plain newlines. It reports guessed
// when nothing told the encoding, and it took the bytes that are not UTF-8 for
// Windows-1252, which includes Latin-1.
func Decode(data []byte) (text string, guessed bool, err error) {
	if err := refuseBinary(data); err != nil {
		return "", false, err
	}
	enc, width := wideEncoding(data)
	if len(data)%width != 0 {
		return "", false, fmt.Errorf("the UTF-%d text ends inside a character: is the file cut short?", 8*width)
	}
	if enc == nil {
		data = bytes.TrimPrefix(data, []byte("\uFEFF"))
		if enc, guessed, err = narrowEncoding(data); err != nil {
			return "", false, err
		}
	}
	if guessed {
		data = mendUTF8(data)
	}
	if data, err = enc.NewDecoder().Bytes(data); err != nil {
		return "", false, err
	}
	// DOS tools end a file with Ctrl-Z.
	text = newlines.Replace(strings.TrimRight(strings.TrimLeft(string(data), "\uFEFF"), "\x1a"))
	if i := strings.IndexByte(text, 0); i >= 0 {
		return "", false, Errorf(1+strings.Count(text[:i], "\n"), "this is not a text file: it holds a zero byte")
	}
	return text, guessed, nil
}

// refuseBinary names the kinds of file that people give in place of text.
func refuseBinary(data []byte) error {
	startsWith := func(marks ...string) bool {
		return slices.ContainsFunc(marks, func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) })
	}
	switch {
	case startsWith("\x1f\x8b", "PK\x03\x04", "\xd0\xcf\x11\xe0", "\xfd7zXZ"):
		return errors.New("this is an archive or a workbook: unpack it, or save it as CSV")
	case startsWith("%PDF-", "\x89PNG", "\xff\xd8\xff"):
		return errors.New("this is a PDF or a picture: give the file that it was made from")
	}
	return nil
}

// wideEncoding knows UTF-16 and UTF-32 by their mark, and UTF-16 without one by
// the zero bytes of its first two characters.
func wideEncoding(data []byte) (enc encoding.Encoding, width int) {
	head := string(data[:min(len(data), 4)])
	asciiAt := func(i int) bool {
		return len(head) == 4 && head[i] != 0 && head[i+2] != 0 && head[1-i] == 0 && head[3-i] == 0
	}
	switch {
	case head == "\xff\xfe\x00\x00" || head == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), 4
	case strings.HasPrefix(head, "\xff\xfe") || asciiAt(0):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), 2
	case strings.HasPrefix(head, "\xfe\xff") || asciiAt(1):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM), 2
	}
	return nil, 1
}

// narrowEncoding trusts valid UTF-8 over an XML declaration, because editors
// that convert a file leave its declaration as it was.
func narrowEncoding(data []byte) (enc encoding.Encoding, guessed bool, err error) {
	if utf8.Valid(data) {
		return encoding.Nop, false, nil
	}
	declared := declaration.FindSubmatch(data)
	if declared == nil || bytes.HasPrefix(bytes.ToLower(declared[1]), []byte("utf")) || mostlyUTF8(data) {
		return encoding.Nop, true, nil
	}
	if enc, err = htmlindex.Get(string(declared[1])); err != nil {
		return nil, false, Errorf(1, "unknown encoding %q: save the file as UTF-8", declared[1])
	}
	return enc, false, nil
}

// mendUTF8 keeps what is UTF-8, and reads each other byte as Windows-1252. In a file
// that is mostly not UTF-8, two bytes of a word may fit UTF-8 by chance, so there a
// run of bytes past ASCII is kept only if all of it fits.
func mendUTF8(data []byte) []byte {
	byRuns := !mostlyUTF8(data)
	mended := make([]byte, 0, len(data))
	for len(data) > 0 {
		_, size := utf8.DecodeRune(data)
		for byRuns && size < len(data) && data[0] >= utf8.RuneSelf && data[size] >= utf8.RuneSelf {
			size++
		}
		piece := data[:size]
		data = data[size:]
		if utf8.Valid(piece) {
			mended = append(mended, piece...)
			continue
		}
		for _, b := range piece {
			mended = utf8.AppendRune(mended, charmap.Windows1252.DecodeByte(b))
		}
	}
	return mended
}

// mostlyUTF8 reports whether more of the bytes past ASCII are UTF-8 than not, by a
// margin that text in another encoding does not reach by chance.
func mostlyUTF8(data []byte) bool {
	valid, stray := 0, 0
	for len(data) > 0 {
		c, size := utf8.DecodeRune(data)
		if c == utf8.RuneError && size == 1 {
			stray++
		} else if size > 1 {
			valid += size
		}
		data = data[size:]
	}
	return valid > 4*stray
}

// FirstStrayLine returns the line of the first byte that is not UTF-8, or 0.
func FirstStrayLine(data []byte) int {
	number := 0
	for line := range strings.Lines(newlines.Replace(string(data))) {
		number++
		if !utf8.ValidString(line) {
			return number
		}
	}
	return 0
}

const (
	noBreakSpaces = "\u00a0\u2007\u202f"
	// quotedString matches a string in double quotes, as JSON and YAML write one.
	quotedString = `"(?:\\.|[^"\\\n])*"`
)

var spaceOrLiteral = regexp.MustCompile(quotedString + `|[` + noBreakSpaces + `]`)

// PlainSpaces replaces the no-break spaces that text gets when it is copied from a
// web page or a word processor. It leaves those between double quotes.
func PlainSpaces(text string) string {
	if !strings.ContainsAny(text, noBreakSpaces) {
		return text
	}
	return spaceOrLiteral.ReplaceAllStringFunc(text, func(match string) string {
		if match[0] == '"' {
			return match
		}
		return " "
	})
}
