package syntax

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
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
// when nothing told the encoding and it took Windows-1252, which includes Latin-1.
func Decode(data []byte) (text string, guessed bool, err error) {
	if bytes.HasPrefix(data, []byte("\x1f\x8b")) || bytes.HasPrefix(data, []byte("PK\x03\x04")) {
		return "", false, errors.New("this is an archive or a workbook: unpack it, or save it as CSV")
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
	if declared == nil || bytes.HasPrefix(bytes.ToLower(declared[1]), []byte("utf")) {
		return charmap.Windows1252, true, nil
	}
	if enc, err = htmlindex.Get(string(declared[1])); err != nil {
		return nil, false, Errorf(1, "unknown encoding %q: save the file as UTF-8", declared[1])
	}
	return enc, false, nil
}
