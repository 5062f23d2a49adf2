// Package secret encrypts what Docket stores, and signs the links that it sends.
package secret

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

const minKeyLength = 32

// The reasons why a sealed value or a token does not open.
var (
	ErrInvalid = errors.New("it was not made with this installation's key")
	ErrExpired = errors.New("it has expired")
)

var encoding = base64.RawURLEncoding.Strict()

// Keys seals with its first key, and opens with any, so that keys can rotate.
type Keys struct {
	ciphers      []cipher.AEAD
	signing      [][]byte
	fingerprints []string
}

// Path names the key in a data folder.
func Path(dataDir string) string { return filepath.Join(dataDir, "secret.key") }

// Load returns the keys of DOCKET_SECRET_KEY or, without any, the one in the data folder.
func Load(secrets []string, dataDir string) (*Keys, error) {
	if len(secrets) == 0 {
		key, err := KeyFile(Path(dataDir))
		if err != nil {
			return nil, fmt.Errorf("%w; set DOCKET_DATA to a writable folder, or set DOCKET_SECRET_KEY", err)
		}
		secrets = []string{key}
	}
	keys, err := NewKeys(secrets...)
	if err != nil {
		return nil, fmt.Errorf("DOCKET_SECRET_KEY: %w", err)
	}
	return keys, nil
}

// NewKeys makes Keys from secrets, newest first.
func NewKeys(secrets ...string) (*Keys, error) {
	if len(secrets) == 0 {
		return nil, errors.New("a key is needed; make one with `openssl rand -hex 32`")
	}
	keys := &Keys{}
	for _, secret := range secrets {
		if secret = strings.TrimSpace(secret); len(secret) < minKeyLength {
			return nil, fmt.Errorf("each key needs at least %d characters; make one with `openssl rand -hex 32`", minKeyLength)
		}
		// The first half encrypts, and the second signs.
		key, err := hkdf.Key(sha256.New, []byte(secret), nil, "docket", 64)
		if err != nil {
			return nil, err
		}
		keys.signing = append(keys.signing, key[32:])
		block, err := aes.NewCipher(key[:32])
		if err != nil {
			return nil, err
		}
		gcm, err := cipher.NewGCMWithRandomNonce(block)
		if err != nil {
			return nil, err
		}
		keys.ciphers, keys.fingerprints = append(keys.ciphers, gcm), append(keys.fingerprints, Hash(secret)[:8])
	}
	return keys, nil
}

// Fingerprints name the keys without giving them away. Each is the start of a key's SHA-256.
func (k *Keys) Fingerprints() []string { return k.fingerprints }

// KeyFile returns the key kept in a file, which it makes if there is none.
func KeyFile(path string) (string, error) {
	if key, err := os.ReadFile(path); !errors.Is(err, fs.ErrNotExist) {
		return string(key), err
	}
	draft, err := os.CreateTemp(filepath.Dir(path), ".key")
	if err != nil {
		return "", err
	}
	defer os.Remove(draft.Name())
	_, err = draft.WriteString(Random() + "\n")
	if err = errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return "", err
	}
	// Unlike a rename, a link keeps the key of a process that got there first.
	if err := os.Link(draft.Name(), path); err != nil && !errors.Is(err, fs.ErrExist) {
		return "", err
	}
	return KeyFile(path)
}

// Random returns a new secret of letters and digits.
func Random() string { return strings.ToLower(rand.Text() + rand.Text()[:14]) }

// Hash returns a digest of some parts. It is for lookups by a random secret.
func Hash(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:])
}

// Seal encrypts a value for a database column.
func (k *Keys) Seal(plain string) string { return k.seal("", plain) }

// Open decrypts what Seal returned. It fails with [ErrInvalid], or with [ErrLost] for a value that [MarkLost] returned.
func (k *Keys) Open(sealed string) (string, error) {
	sealed, lost := strings.CutPrefix(sealed, lostMark)
	plain, err := k.open("", sealed)
	if err != nil && lost {
		return "", ErrLost
	}
	return plain, err
}

// Token returns URL-safe text that only Docket can read or make. It carries
// fields for one purpose, until a time.
func (k *Keys) Token(purpose string, until time.Time, fields ...string) string {
	return k.seal("token:"+purpose, strconv.FormatInt(until.Unix(), 36)+"\x00"+strings.Join(fields, "\x00"))
}

// Fields returns what a token carries.
func (k *Keys) Fields(purpose, token string, now time.Time) ([]string, error) {
	plain, err := k.open("token:"+purpose, strings.TrimSpace(token))
	if err != nil {
		return nil, err
	}
	fields := strings.Split(plain, "\x00")
	if until, err := strconv.ParseInt(fields[0], 36, 64); err != nil || now.Unix() >= until {
		return nil, ErrExpired
	}
	return fields[1:], nil
}

func (k *Keys) seal(purpose, plain string) string {
	return encoding.EncodeToString(k.ciphers[0].Seal(nil, nil, []byte(plain), []byte(purpose)))
}

func (k *Keys) open(purpose, sealed string) (string, error) {
	data, err := encoding.DecodeString(sealed)
	if err != nil {
		return "", ErrInvalid
	}
	for _, c := range k.ciphers {
		if plain, err := c.Open(nil, nil, data, []byte(purpose)); err == nil {
			return string(plain), nil
		}
	}
	return "", ErrInvalid
}
