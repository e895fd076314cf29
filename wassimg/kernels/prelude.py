"""LLVM code that is linked with every kernel, and stands in for a few functions of numba's runtime.

`linker` supplies the symbols that start with `wassimg_`, and numba's own functions as `real_...`.
"""

# Compiled code unpickles the classes of its results and errors, with a function that imports numba.
# A ctypes callback could not replace it: that would swallow Ctrl-C and return nothing.
_UNPICKLING = """
@wassimg_unpickler = external global i8
declare i8* @PyBytes_FromStringAndSize(i8*, i64)
declare i8* @PyObject_CallFunctionObjArgs(i8*, ...)
declare void @Py_DecRef(i8*)

define i8* @numba_unpickle(i8* %data, i32 %length, i8* %digest) nounwind {
  %size = sext i32 %length to i64
  %bytes = call i8* @PyBytes_FromStringAndSize(i8* %data, i64 %size)
  %object = call i8* (i8*, ...) @PyObject_CallFunctionObjArgs(i8* @wassimg_unpickler, i8* %bytes, i8* null)
  call void @Py_DecRef(i8* %bytes)
  ret i8* %object
}
"""

# When a kernel raises, numba leaks the arrays that it holds, arguments included: just when memory has run
# out. So each call lists the arrays that are alive and not yet handed to Python, and frees them if it fails.
_LEDGER = """
%Ledger = type [128 x i8*]  ; further arrays go unlisted
@wassimg_thread_key = external global i8
@wrapper = global i8* (i8*, i8*, i8*)* null
declare i8* @PyThread_tss_get(i8*)
declare i32 @PyThread_tss_set(i8*, i8*)
declare i8* @real_NRT_MemInfo_alloc_aligned(i64, i32)
declare void @real_NRT_MemInfo_call_dtor(i8*)
declare i32 @real_NRT_adapt_ndarray_from_python(i8*, i8**)
declare i8* @real_NRT_adapt_ndarray_to_python_acqref(i8**, i8*, i32, i32, i8*)

define i8* @enter(i8* %closure, i8* %arguments, i8* %keywords) nounwind {
start:
  %ledger = alloca %Ledger
  store %Ledger zeroinitializer, %Ledger* %ledger
  %ours = bitcast %Ledger* %ledger to i8*
  %outer = call i8* @PyThread_tss_get(i8* @wassimg_thread_key)
  call i32 @PyThread_tss_set(i8* @wassimg_thread_key, i8* %ours)
  %kernel = load i8* (i8*, i8*, i8*)*, i8* (i8*, i8*, i8*)** @wrapper
  %result = call i8* %kernel(i8* %closure, i8* %arguments, i8* %keywords)
  call i32 @PyThread_tss_set(i8* @wassimg_thread_key, i8* %outer)
  %failed = icmp eq i8* %result, null
  br i1 %failed, label %look, label %done
look:
  %index = phi i32 [0, %start], [%next, %go_on]
  %slot = getelementptr %Ledger, %Ledger* %ledger, i32 0, i32 %index
  %memory = load i8*, i8** %slot
  %listed = icmp ne i8* %memory, null
  br i1 %listed, label %free, label %go_on
free:
  call void @real_NRT_MemInfo_call_dtor(i8* %memory)
  br label %go_on
go_on:
  %next = add i32 %index, 1
  %more = icmp ult i32 %next, 128
  br i1 %more, label %look, label %done
done:
  ret i8* %result
}

define internal void @replace_in_ledger(i8* %old, i8* %new) nounwind {
start:
  %ours = call i8* @PyThread_tss_get(i8* @wassimg_thread_key)
  %ledger = bitcast i8* %ours to %Ledger*
  %exists = icmp ne i8* %ours, null
  br i1 %exists, label %look, label %done
look:
  %index = phi i32 [0, %start], [%next, %go_on]
  %slot = getelementptr %Ledger, %Ledger* %ledger, i32 0, i32 %index
  %memory = load i8*, i8** %slot
  %found = icmp eq i8* %memory, %old
  br i1 %found, label %write, label %go_on
go_on:
  %next = add i32 %index, 1
  %more = icmp ult i32 %next, 128
  br i1 %more, label %look, label %done
write:
  store i8* %new, i8** %slot
  br label %done
done:
  ret void
}

define i8* @NRT_MemInfo_alloc_aligned(i64 %size, i32 %alignment) nounwind {
  %memory = call i8* @real_NRT_MemInfo_alloc_aligned(i64 %size, i32 %alignment)
  call void @replace_in_ledger(i8* null, i8* %memory)
  ret i8* %memory
}

define void @NRT_MemInfo_call_dtor(i8* %memory) nounwind {
  call void @replace_in_ledger(i8* %memory, i8* null)
  call void @real_NRT_MemInfo_call_dtor(i8* %memory)
  ret void
}

; An array's first field is its memory.
define i32 @NRT_adapt_ndarray_from_python(i8* %object, i8** %array) nounwind {
  store i8* null, i8** %array
  %status = call i32 @real_NRT_adapt_ndarray_from_python(i8* %object, i8** %array)
  %memory = load i8*, i8** %array
  call void @replace_in_ledger(i8* null, i8* %memory)
  ret i32 %status
}

define i8* @NRT_adapt_ndarray_to_python_acqref(i8** %array, i8* %a, i32 %b, i32 %c, i8* %d) nounwind {
  %memory = load i8*, i8** %array
  call void @replace_in_ledger(i8* %memory, i8* null)
  %object = call i8* @real_NRT_adapt_ndarray_to_python_acqref(i8** %array, i8* %a, i32 %b, i32 %c, i8* %d)
  ret i8* %object
}
"""

SOURCE = _UNPICKLING + _LEDGER
