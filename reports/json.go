package reports

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// WriteJSON writes the result as one line of JSON, which Read reads. For the sake
// of scripts it adds the verdict and its reason, which Read works out afresh.
func WriteJSON(w io.Writer, r *Result) error {
	return json.NewEncoder(w).Encode(struct {
		Verdict Verdict `json:"verdict"`
		Reason  string  `json:"reason"`
		*Result
	}{r.Verdict(), r.reason(), r})
}

const wantResult = "give the result.json that run or verify writes with --out, or their --json output"

// Read reads a result from its JSON form, in UTF-8 or, after a byte-order mark, UTF-16.
func Read(r io.Reader) (*Result, error) {
	data, err := io.ReadAll(transform.NewReader(r, unicode.BOMOverride(transform.Nop)))
	if err != nil {
		return nil, fmt.Errorf("reading the result: %w", err)
	}
	if len(bytes.TrimSpace(data)) == 0 {
		return nil, errors.New("not a Faultline result: it is empty; " + wantResult)
	}

	// A field of the wrong type does not stop the decoding, so the format is
	// known even where a newer one has changed a field.
	var result Result
	err = json.Unmarshal(data, &result)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fmt.Errorf("broken JSON at %s: %w; %s", position(data, syntax.Offset), err, wantResult)
	}
	switch {
	case result.Format > Format:
		return nil, fmt.Errorf("the result has format %d, and this Faultline reads up to format %d: upgrade Faultline",
			result.Format, Format)
	case result.Format < 1:
		return nil, errors.New(`not a Faultline result: it has no "format" number; ` + wantResult)
	}
	if field, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return nil, fmt.Errorf("damaged result at %s: %q cannot be a JSON %s",
			position(data, field.Offset), field.Field, field.Value)
	}
	if err != nil {
		return nil, fmt.Errorf("damaged result: %w", err)
	}
	if len(result.Runs) == 0 {
		return nil, errors.New(`not a Faultline result: it has no "runs"; ` + wantResult)
	}
	return &result, nil
}

// position names the place of the last of the first n bytes.
func position(data []byte, n int64) string {
	before := data[:min(max(n-1, 0), int64(len(data)))]
	return fmt.Sprintf("line %d, column %d", bytes.Count(before, []byte("\n"))+1, len(before)-bytes.LastIndexByte(before, '\n'))
}
