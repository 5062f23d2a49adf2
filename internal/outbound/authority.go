package outbound

import (
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/docket-project/docket/internal/input"
)

// systemRootsAnd returns the system's authorities and those in a file.
func systemRootsAnd(path string) (*x509.CertPool, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	certificates, err := parseCertificates(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	roots, err := x509.SystemCertPool()
	if err != nil {
		return nil, fmt.Errorf("read the system's authorities: %w", err)
	}
	for _, certificate := range certificates {
		roots.AddCert(certificate)
	}
	return roots, nil
}

const beginCertificate = "-----BEGIN CERTIFICATE-----"

var indentation = regexp.MustCompile(`(?m)^[ \t]+`)

// parseCertificates reads PEM, or the DER that Windows exports. A damaged
// certificate is an error, where the standard library would leave it out.
func parseCertificates(data []byte) ([]*x509.Certificate, error) {
	certificates, err := x509.ParseCertificates(data)
	if err == nil && len(certificates) > 0 {
		return certificates, nil
	}
	text, err := input.Text(data, "")
	if err != nil { // a comment in a legacy code page does the certificates no harm
		text = string(data)
	}
	for i, part := range strings.Split(indentation.ReplaceAllString(text, ""), beginCertificate)[1:] {
		block, _ := pem.Decode([]byte(beginCertificate + part))
		if block == nil || block.Type != "CERTIFICATE" {
			return nil, fmt.Errorf("certificate %d is cut short or damaged", i+1)
		}
		certificate, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, fmt.Errorf("certificate %d cannot be read: %w", i+1, err)
		}
		certificates = append(certificates, certificate)
	}
	if len(certificates) == 0 {
		return nil, errors.New("it holds no certificate; it needs the authority's own, which begins with " + beginCertificate)
	}
	return certificates, nil
}
