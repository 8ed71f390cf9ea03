package syntax

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"strings"
)

// XML returns the root element. An element is a Map with its trimmed text, whose
// children are its attributes, as Scalars, and then its elements.
func XML(text string) (*Node, error) {
	decoder := xml.NewDecoder(strings.NewReader(text))
	// Decode has already applied the declared encoding.
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	t := newTree()
	texts := [][]byte{nil} // of each open element
	for {
		line, _ := decoder.InputPos()
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		}
		if bad, ok := errors.AsType[*xml.SyntaxError](err); ok {
			return nil, Errorf(bad.Line, "broken XML: %.200s", bad.Msg)
		} else if err != nil {
			return nil, Errorf(line, "%w", err)
		}
		last := len(texts) - 1
		switch token := token.(type) {
		case xml.StartElement:
			texts = append(texts, nil)
			err = t.addElement(token, line)
		case xml.CharData:
			texts[last] = append(texts[last], token...)
		case xml.EndElement:
			t.top().Text, texts = string(bytes.TrimSpace(texts[last])), texts[:last]
			err = t.close(line)
		}
		if err != nil {
			return nil, err
		}
	}
	roots := t.top().Kids
	switch len(roots) {
	case 0:
		return nil, Errorf(1, "the XML has no elements: is the file cut short?")
	case 1:
		return roots[0], nil
	}
	return nil, roots[1].Errorf("a second XML document starts here: keep one in a file")
}

func (t *tree) addElement(element xml.StartElement, line int) error {
	if err := t.add(&Node{Key: element.Name.Local, Kind: Map, Line: line}); err != nil {
		return err
	}
	for _, attr := range element.Attr {
		if err := t.add(&Node{Key: attr.Name.Local, Text: attr.Value, Line: line}); err != nil {
			return err
		}
	}
	return nil
}
