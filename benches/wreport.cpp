// wreport's decoder and encoder, behind functions that ctypes can call.

#include <cstring>
#include <wreport/bulletin.h>

static std::unique_ptr<wreport::BufrBulletin> kept;

// Returns the number of values, and keeps them for `encode`.
extern "C" size_t decode(const char* message, size_t length) {
    kept = wreport::BufrBulletin::decode(std::string(message, length));
    return kept->subsets[0].size();
}

// Returns the length of the message, of which at most `room` bytes are written.
extern "C" size_t encode(char* out, size_t room) {
    std::string message = kept->encode();
    std::memcpy(out, message.data(), std::min(room, message.size()));
    return message.size();
}
