package flood

import (
	"encoding/binary"
	"slices"

	"github.com/faultline-net/faultline/topologies"
)

// A message is one of these bytes and then records.
const (
	update          byte = 0xf0
	acknowledgement byte = 0xf1
)

const (
	recordSize = 8
	// maxRecords keeps a message within 1,400 bytes.
	maxRecords = 174
)

// Owns reports whether a message is a Flooder's. A protocol that also has messages
// of its own starts them with a byte below 0xf0.
func Owns(message []byte) bool {
	return len(message) > 0 && (message[0] == update || message[0] == acknowledgement)
}

type record struct {
	link     topologies.LinkID
	sequence uint32
}

func (r record) append(b []byte) []byte {
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(b, uint32(r.link)), r.sequence)
}

func encode(kind byte, records []record) []byte {
	b := append(make([]byte, 0, 1+recordSize*len(records)), kind)
	for _, r := range records {
		b = r.append(b)
	}
	return b
}

func decode(message []byte, links int) ([]record, bool) {
	if !Owns(message) || len(message)%recordSize != 1 {
		return nil, false
	}
	var records []record
	for b := range slices.Chunk(message[1:], recordSize) {
		link := binary.BigEndian.Uint32(b)
		if link >= uint32(links) {
			return nil, false
		}
		records = append(records, record{topologies.LinkID(link), binary.BigEndian.Uint32(b[4:])})
	}
	return records, true
}
