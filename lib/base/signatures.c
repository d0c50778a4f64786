#include "base/signatures.h"

#include "base/text.h"

#include <string.h>
#include <sys/stat.h>

static const char unpack[] = "unpack it first";
static const char to_numpy[] = "save its numbers with numpy.save";
static const char to_csv[] = "save it as CSV";
static const char to_sigmf[] = "convert it to SigMF or raw samples";
static const char to_wav[] = "convert it to WAV";
static const char wrong_file[] = "give the file that holds the numbers";

static const bt_signature known[] = {
    {"\x1F\x8B\x08", "a gzip file", unpack, BT_FILE_COMPRESSED},
    {"\xFD\x37zXZ", "an xz file", unpack, BT_FILE_COMPRESSED},
    {"\x28\xB5\x2F\xFD", "a zstd file", unpack, BT_FILE_COMPRESSED},
    {"\x04\x22\x4D\x18", "an LZ4 file", unpack, BT_FILE_COMPRESSED},
    {"PK\x03\x04", "a zip archive or a workbook", "unpack it, or save it as CSV", BT_FILE_ZIP},
    {"7z\xBC\xAF\x27\x1C", "a 7-Zip archive", unpack},
    {"Rar!\x1A\x07", "a RAR archive", unpack},
    {"\x89HDF\r\n\x1A\n", "an HDF5 file", "read it with h5py, and save it with numpy.save"},
    {"Octave-1-", "an Octave binary file", "save it again with save -v7"},
    {"PAR1\x15", "a Parquet file", to_numpy},
    {"ARROW1", "an Arrow file", to_numpy},
    {"SQLite format 3", "an SQLite database", to_numpy},
    {"SIMPLE  =", "a FITS file", to_numpy},
    {"TDSm", "a LabVIEW TDMS file", to_numpy},
    {"\xD0\xCF\x11\xE0\xA1\xB1", "an Excel or other Office file", to_csv},
    {"BLUEEEEI", "a Midas BLUE file", to_sigmf},
    {"BLUEIEEE", "a Midas BLUE file", to_sigmf},
    {"{TYPE: SMU-WV", "a Rohde & Schwarz waveform", to_sigmf},
    {"{TYPE:SMU-WV", "a Rohde & Schwarz waveform", to_sigmf},
    {"\xD4\xC3\xB2\xA1\x02", "a packet capture", to_sigmf},
    {"fLaC", "a FLAC file", to_wav},
    {"OggS", "an Ogg file", to_wav},
    {"\x89PNG\r\n", "a PNG picture", wrong_file},
    {"%PDF-", "a PDF document", wrong_file},
};

static const bt_signature bzip2 = {"BZh", "a bzip2 file", unpack, BT_FILE_COMPRESSED};
static const bt_signature pickle = {
    "", "a Python pickle", "loading one can run code, so load it yourself and use numpy.savez",
    BT_FILE_PICKLE};

static bool begins(const uint8_t *head, size_t size, const char *magic)
{
    return size >= strlen(magic) && memcmp(head, magic, strlen(magic)) == 0;
}

/* A protocol number, and then a frame, a list, a dictionary, a tuple or a class. */
static bool is_pickle(const uint8_t *head, size_t size)
{
    if (begins(head, size, "(lp0\n") || begins(head, size, "(dp0\n") ||
        begins(head, size, "cnumpy."))
        return true;
    if (size < 11 || head[0] != 0x80)
        return false;
    if (head[1] == 4 || head[1] == 5)
        return head[2] == 0x95 && memcmp(head + 7, "\0\0\0\0", 4) == 0;
    return (head[1] == 2 || head[1] == 3) &&
           (memcmp(head + 2, "]q", 2) == 0 || memcmp(head + 2, "}q", 2) == 0 ||
            memcmp(head + 2, "(G", 2) == 0 || memcmp(head + 2, "cnumpy", 6) == 0);
}

const bt_signature *bt_signature_of(const void *head, size_t size)
{
    for (size_t i = 0; i < BT_COUNT(known); i++)
        if (begins(head, size, known[i].magic))
            return &known[i];
    if (size > 4 && begins(head, size, bzip2.magic) &&
        begins((const uint8_t *)head + 4, size - 4, "1AY&SY"))
        return &bzip2;
    return is_pickle(head, size) ? &pickle : NULL;
}

size_t bt_peek(const char *path, uint8_t head[BT_SIGNATURE_BYTES])
{
    struct stat status;
    BT_SCOPED_FILE FILE *file =
        stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "rbe") : NULL;
    return file ? fread(head, 1, BT_SIGNATURE_BYTES, file) : 0;
}
