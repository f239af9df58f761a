// Checks on numpy arguments. Nothing is converted or copied: a wrong array is an error.
#pragma once

#include "simd.h"
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <type_traits>

namespace irsofdma {

namespace py = pybind11;

constexpr index_t kAny = -1;

inline void require(bool holds, const std::string& message)
{
    if (!holds)
        throw py::value_error(message);
}

template <class T>
const T* checked(const py::array& array, const std::string& name, std::initializer_list<index_t> shape)
{
    if (!py::isinstance<py::array_t<T>>(array))
        throw py::type_error(name + " has type " + std::string(py::str(array.dtype())) + "; it must be " +
                             std::string(py::str(py::dtype::of<T>())));
    require(array.ndim() == index_t(shape.size()),
            name + " must have " + std::to_string(shape.size()) + " axes");
    index_t axis = 0;
    for (const index_t size : shape) {
        if (size != kAny && array.shape(axis) != size)
            throw py::value_error(name + " must have " + std::to_string(size) + " entries along axis " +
                                  std::to_string(axis));
        ++axis;
    }
    require((array.flags() & py::array::c_style) &&
                reinterpret_cast<std::uintptr_t>(array.data()) % alignof(T) == 0,
            name + " must be C-contiguous and aligned");
    return static_cast<const T*>(array.data());
}

template <class T>
T* writable(const py::array& array, const std::string& name, std::initializer_list<index_t> shape)
{
    require(array.writeable(), name + " must be writable");
    return const_cast<T*>(checked<T>(array, name, shape));
}

// As `checked`, for indices that must lie in [low, high].
inline const int64_t* checked_indices(const py::array& array,
                                      const std::string& name,
                                      std::initializer_list<index_t> shape,
                                      index_t low,
                                      index_t high)
{
    const int64_t* values = checked<int64_t>(array, name, shape);
    bool inside = true;
    for (index_t i = 0, size = array.size(); i < size; ++i)
        inside &= low <= values[i] && values[i] <= high;
    require(inside, name + " must lie between " + std::to_string(low) + " and " + std::to_string(high));
    return values;
}

// Edges that cut [0, total) into pieces of at least `least`.
inline const int64_t* checked_bounds(const py::array& array, index_t total, index_t least)
{
    const int64_t* bounds = checked_indices(array, "bounds", { kAny }, 0, total);
    bool rising = array.size() > 0 && bounds[0] == 0 && bounds[array.size() - 1] == total;
    for (index_t i = 1, size = array.size(); i < size; ++i)
        rising &= bounds[i] - bounds[i - 1] >= least;
    require(rising, "bounds must rise from 0 to " + std::to_string(total) + " in steps of at least " +
                        std::to_string(least));
    return bounds;
}

// Returns a new array, and points `data` at it.
template <class T>
py::array output(T*& data, std::initializer_list<index_t> shape)
{
    py::array_t<T> array{ py::array::ShapeContainer(shape) };
    data = array.mutable_data();
    return array;
}

// Calls typed(a complex number of the precision that `array` has).
template <class Typed>
py::object in_precision_of(const py::array& array, const Typed& typed)
{
    if (py::isinstance<py::array_t<cf32>>(array))
        return typed(cf32{});
    return typed(cf64{});
}

template <class Job>
void without_gil(void (*kernel)(const Job&), const Job& job)
{
    py::gil_scoped_release release;
    kernel(job);
}

template <class Job>
void take_symbols(Job& job, const py::array& symbols)
{
    job.in = checked<cf32>(symbols, "symbols", { kAny, kAny, kAny, kAny });
    job.frames = symbols.shape(0);
    job.antennas = symbols.shape(1);
    job.symbols = symbols.shape(2);
    job.fft_len = symbols.shape(3);
    require(job.fft_len > 0, "symbols must have at least one tone");
}

template <class Job>
py::array filled(void (*kernel)(const Job&), Job& job, std::initializer_list<index_t> shape)
{
    py::array_t<std::remove_pointer_t<decltype(job.out)>> out{ py::array::ShapeContainer(shape) };
    job.out = out.mutable_data();
    without_gil(kernel, job);
    return out;
}

} // namespace irsofdma
