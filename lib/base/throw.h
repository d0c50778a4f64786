/* Turns the library's errors into exceptions. C++ only. */
#ifndef BT_THROW_H
#define BT_THROW_H

#include <beamtrain/common.h>

#include <stdexcept>

/* Python sees bad input as ValueError, and any other failure as RuntimeError. */
[[noreturn]] inline void bt_throw(const beamtrain_error &error)
{
    if (error.status == BEAMTRAIN_BAD_INPUT)
        throw std::invalid_argument(error.message);
    throw std::runtime_error(error.message);
}

/* Calls function(arguments..., &error), and throws if that gives false or NULL. */
template <typename Function, typename... Arguments>
auto bt_call(Function function, Arguments... arguments)
{
    beamtrain_error error{};
    auto result = function(arguments..., &error);
    if (!result)
        bt_throw(error);
    return result;
}

#endif
